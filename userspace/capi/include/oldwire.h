/* SPDX-License-Identifier: MIT OR Apache-2.0 */
/*
 * liboldwire: talk to old equipment through the Oldwire daemon, in the manner
 * of sockets. Build with `pkg-config --cflags --libs oldwire`.
 *
 * A function that fails returns -1 and sets errno; oldwire_outcome() then has
 * the cause and the cure in words. Threads may share a descriptor.
 *
 * After a send or a call, errno says what became of the message:
 *
 *   (success)     delivered
 *   ECONNREFUSED  refused: the peer said no, and the outcome's arg is its reason
 *   EIO           unknown: it may have arrived, so do not repeat it blindly
 *   EINPROGRESS   started (non-blocking only): see OLDWIRE_FINISH
 *   any other     not delivered: it had no effect, and is safe to repeat
 */
#ifndef OLDWIRE_H
#define OLDWIRE_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The most bytes that one send takes, or one receive gives. */
#define OLDWIRE_MAX_DATA 65536

/* Flags of oldwire_socket() and oldwire_open(). */
#define OLDWIRE_NONBLOCK 0x1 /* as O_NONBLOCK, which fcntl() can also set */
/*
 * The daemon takes input from the equipment only when asked, and oldwire_recv()
 * is what asks. With this flag the library always asks for one message ahead,
 * so poll() reports input as on any socket. Without it, poll() reports input
 * only after an oldwire_recv() has failed with EAGAIN.
 */
#define OLDWIRE_READ_AHEAD 0x2

/* Flags of a send, a receive, a call or an outcome. */
#define OLDWIRE_DONTWAIT 0x10 /* non-blocking, this time only */
#define OLDWIRE_MORE 0x20     /* the message goes on in the next send or receive */

/* An outcome's status. */
#define OLDWIRE_DELIVERED 0
#define OLDWIRE_REFUSED 1
#define OLDWIRE_NOT_DELIVERED 2
#define OLDWIRE_UNKNOWN 3

/* An outcome's cause, and the errno that it gives if nothing was delivered. */
#define OLDWIRE_CAUSE_NONE 0
#define OLDWIRE_CAUSE_INVALID 1     /* EINVAL */
#define OLDWIRE_CAUSE_UNSUPPORTED 2 /* EOPNOTSUPP */
#define OLDWIRE_CAUSE_FORBIDDEN 3   /* EACCES */
#define OLDWIRE_CAUSE_BUSY 4        /* EBUSY */
#define OLDWIRE_CAUSE_LINE_DOWN 5   /* ENETDOWN */
#define OLDWIRE_CAUSE_SILENCE 6     /* EHOSTUNREACH */
#define OLDWIRE_CAUSE_GARBLED 7     /* EBADMSG */
#define OLDWIRE_CAUSE_PEER 8        /* ECONNABORTED */
#define OLDWIRE_CAUSE_CANCELLED 9   /* ECANCELED */
#define OLDWIRE_CAUSE_TIMED_OUT 10  /* ETIMEDOUT */
#define OLDWIRE_CAUSE_SYSTEM 11     /* ECOMM, as does any later cause */
#define OLDWIRE_CAUSE_BROKEN 12     /* the next reads give the rest of another's message */
#define OLDWIRE_CAUSE_LOST_TURN 13  /* this socket kept others waiting too long */

/* How a function ended. The library owns it, and later releases may add to it. */
struct oldwire_outcome {
	uint32_t status;  /* OLDWIRE_DELIVERED and so on */
	uint32_t cause;   /* OLDWIRE_CAUSE_*; NONE if the daemon was not asked */
	uint32_t arg;     /* as the protocol says; in a refusal, the peer's reason */
	uint32_t flags;   /* OLDWIRE_MORE */
	const void *data; /* the answer to a send or a call */
	size_t len;
	const char *note; /* words for a person, free of control codes; never NULL */
};

/* A request's verb. */
#define OLDWIRE_SEND 2
#define OLDWIRE_RECEIVE 3
#define OLDWIRE_CONTROL 4

/* Any request. Each protocol's manual page gives its codes. */
struct oldwire_request {
	uint16_t verb;
	uint16_t code;
	uint32_t arg;
	uint32_t flags;      /* OLDWIRE_DONTWAIT, OLDWIRE_MORE */
	uint32_t timeout_ms; /* 0: that of OLDWIRE_SET_TIMEOUT */
	const void *data;
	size_t len;
};

/* The daemon's events. Codes below these are the protocol's. */
#define OLDWIRE_EVENT_LINE_UP 0x8000
#define OLDWIRE_EVENT_LINE_DOWN 0x8001 /* arg: OLDWIRE_LINE_WAITING or _FAILED */
#define OLDWIRE_EVENT_LOST 0x8002      /* arg: how many were not read in time */

/* News that nobody asked for. The pointers last as long as an outcome's. */
struct oldwire_event {
	uint32_t code;
	uint32_t arg;
	const void *data;
	size_t len;
	const char *note;
};

/* The state of a line. */
#define OLDWIRE_LINE_UP 0
#define OLDWIRE_LINE_WAITING 1 /* for the other end to call */
#define OLDWIRE_LINE_FAILED 2  /* the daemon keeps trying to open it */

/* Requests of oldwire_ioctl(), each with its argument. */

/* struct oldwire_request *: as oldwire_send(). The answer is in the outcome. */
#define OLDWIRE_CALL 0x4f01
/*
 * NULL: gives the outcome of the send or call that failed with EINPROGRESS.
 * If that has not ended, waits, or on a non-blocking descriptor fails with
 * EINPROGRESS again. Until then another non-blocking one fails with EALREADY.
 */
#define OLDWIRE_FINISH 0x4f02
/*
 * NULL: withdraws that send or call and any open receive, and ends reading
 * ahead. Each still gives its outcome, which is ECANCELED if this was in time.
 */
#define OLDWIRE_WITHDRAW 0x4f03
/* uint32_t *: withdraw each later request after so many ms. 0 is never. */
#define OLDWIRE_SET_TIMEOUT 0x4f04
/* struct oldwire_event *: takes the oldest event, or waits, or gives EAGAIN. */
#define OLDWIRE_NEXT_EVENT 0x4f05
/* uint32_t *: is set to OLDWIRE_LINE_*. The outcome's note has the reason. */
#define OLDWIRE_GET_LINE 0x4f06

/*
 * Returns a descriptor for "pil", "mode4", "x328" or "dcs1c". It closes on
 * exec. Give it to poll(), select(), epoll or fcntl(), but not to read(),
 * write() or close(). It is readable while oldwire_recv() or OLDWIRE_FINISH
 * has something to give, and when an event has come.
 */
int oldwire_socket(const char *protocol, int flags);

/*
 * Connects to an address on one of the daemon's lines, given by its name or
 * its socket's path. This always waits for the daemon, never for equipment.
 */
int oldwire_connect(int fd, const char *line, const char *address);

/*
 * As oldwire_socket() and oldwire_connect() together, on a line that is named
 * as the oldwire command names it: "@NAME", "/dev/ttyUSB0,baud=9600",
 * "tcp:HOST:PORT", "sim" and so on. Any but "@NAME" needs no daemon: a thread
 * of this process runs it until its last descriptor is closed, so close each
 * before exit. Descriptors that give the same protocol and line share it.
 *
 * settings is NULL, or TOML as in the protocol's table in the daemon's config,
 * which is what holds for "@NAME". A bad name or setting gives EINVAL, and a
 * line that does not come up ENETDOWN. A caller is not waited for: see
 * OLDWIRE_GET_LINE.
 */
int oldwire_open(const char *protocol, const char *line, const char *address,
		 const char *settings, int flags);

/* Sends one message, and returns len only if it was delivered. */
ssize_t oldwire_send(int fd, const void *data, size_t len, int flags);

/*
 * Receives one message, and returns its length, which may be 0. What does not
 * fit is kept for the next time, and the outcome then has OLDWIRE_MORE. Fails
 * with EPIPE once the daemon has gone.
 */
ssize_t oldwire_recv(int fd, void *buffer, size_t size, int flags);

int oldwire_ioctl(int fd, unsigned long request, void *arg);

/* A send in progress is still carried out. All else is withdrawn. */
int oldwire_close(int fd);

/*
 * How this thread's last call of the functions above ended, not counting an
 * oldwire_close() that succeeded. Never NULL; valid until the next such call.
 */
const struct oldwire_outcome *oldwire_outcome(void);

#ifdef __cplusplus
}
#endif

#endif
