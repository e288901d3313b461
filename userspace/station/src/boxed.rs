//! A boxed station or piece of equipment is one too, so a [`Rig`](crate::Rig) takes what a daemon would run.

use oldwire_engine::Record;

use crate::{
    Context, EndpointId, Equipment, Hold, Instant, Outcome, Reading, Request, Sharing, Station,
    Ticket,
};

impl<S: Station + ?Sized> Station for Box<S> {
    fn open(
        &mut self,
        cx: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome> {
        (**self).open(cx, endpoint, address)
    }

    fn close(&mut self, cx: &mut Context, endpoint: EndpointId) {
        (**self).close(cx, endpoint);
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        (**self).request(cx, ticket, request);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        (**self).cancel(cx, ticket);
    }

    fn line_up(&mut self, cx: &mut Context) {
        (**self).line_up(cx);
    }

    fn line_down(&mut self, cx: &mut Context) {
        (**self).line_down(cx);
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        (**self).handle_record(cx, record);
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        (**self).handle_timeout(cx);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        (**self).poll_timeout()
    }

    fn works_while_down(&self) -> bool {
        (**self).works_while_down()
    }

    fn is_closing(&self) -> bool {
        (**self).is_closing()
    }

    fn outlasts_line(&self) -> bool {
        (**self).outlasts_line()
    }

    fn sharing(&self) -> &dyn Sharing {
        (**self).sharing()
    }

    fn let_go(&mut self, cx: &mut Context, endpoint: EndpointId, hold: Hold) {
        (**self).let_go(cx, endpoint, hold);
    }

    fn confirm(&mut self, cx: &mut Context, endpoint: EndpointId) {
        (**self).confirm(cx, endpoint);
    }
}

impl<E: Equipment + ?Sized> Equipment for Box<E> {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        (**self).run(now, input, output);
    }

    fn deadline(&self) -> Option<Instant> {
        (**self).deadline()
    }
}
