//! Sharing an address with other clients, in any protocol.

use crate::{Call, Endpoint, Error, Request};

impl<P, T> Call<P, T> {
    /// Makes a receive tentative: its message counts as taken only at the endpoint's next call, or
    /// at [`Endpoint::confirm`]. A program that stores the message first loses nothing if it is
    /// killed. Make one such call at a time.
    pub fn tentative(mut self) -> Self {
        self.request.tentative = true;
        self
    }
}

impl<P> Endpoint<P> {
    /// Says that the message of the last [tentative](Call::tentative) receive is safe. If the
    /// endpoint is dropped without that, the message stays with its sender or goes to the next reader.
    pub fn confirm(&mut self) -> Result<(), Error> {
        self.call(plain(Request::control(Request::CONFIRM, [])))
    }

    /// Waits for this endpoint's turn at its address, and then keeps other clients waiting until
    /// [`let_go`](Self::let_go), or until it is dropped. Nothing is sent to the device.
    pub fn hold(&mut self) -> Result<(), Error> {
        self.call(plain(Request::control(Request::HOLD, []).with_arg(1)))
    }

    /// Ends a [`hold`](Self::hold).
    pub fn let_go(&mut self) -> Result<(), Error> {
        self.call(plain(Request::control(Request::HOLD, [])))
    }
}

fn plain<P>(request: Request) -> Call<P, ()> {
    Call::new(request, |_| Ok(()))
}
