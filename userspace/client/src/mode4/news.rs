//! What a job tells its caller while it runs.

use oldwire_mode4::op::event;

use super::calls::Mode4;
use crate::{Call, Endpoint, Error, Progress};

/// Something that a user who waits for a job would want to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum News<'a> {
    /// A device needs its operator or has lost data, in words. The job waits or tries again.
    Trouble(&'a str),
    /// The job has got this far.
    Progress(Progress),
}

/// Makes a call, which can wait for minutes on a device that is not ready, and says so meanwhile.
/// It takes the endpoint's events.
pub fn attend<T>(
    endpoint: &mut Endpoint<Mode4>,
    call: Call<Mode4, T>,
    mut tell: impl FnMut(News<'_>),
) -> Result<T, Error> {
    let pending = endpoint.start(call)?;
    loop {
        while let Some(news) = endpoint.take_event() {
            if let event::NOT_READY | event::LOST_DATA = news.code {
                tell(News::Trouble(&news.note));
            } else if news.code == event::INITIALIZE_REQUEST && !news.data.is_empty() {
                // The request's data may say which program is wanted.
                let data = oldwire_text::hex(&news.data);
                tell(News::Trouble(&format!(
                    "{}, with the data {data}",
                    news.note
                )));
            }
        }
        if let Some(result) = endpoint.take(&pending) {
            return result;
        }
        endpoint.wait_ready(None)?;
    }
}
