/* SPDX-License-Identifier: (GPL-2.0-only WITH Linux-syscall-note) OR MIT */
/*
 * Oldwire lines: /dev/oldwireN.
 *
 * Every structure has one layout on 32-bit and 64-bit systems. Reserved fields
 * and unknown flags must be zero, or the call fails with EINVAL.
 */
#ifndef _UAPI_LINUX_OLDWIRE_H
#define _UAPI_LINUX_OLDWIRE_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* The major number never changes; the minor number grows with each addition. */
#define OLDWIRE_ABI_MAJOR		1
#define OLDWIRE_ABI_MINOR		2

/* The most data bytes that follow a struct oldwire_record. */
#define OLDWIRE_MAX_DATA		8192

/* oldwire_record.type: read and written */
#define OLDWIRE_REC_DATA		1	/* characters, a block or a frame */
/* oldwire_record.type: written */
#define OLDWIRE_REC_LISTEN		2	/* start the receive timer */
#define OLDWIRE_REC_PIL_SOURCE		3	/* send frames, compare each return */
#define OLDWIRE_REC_PIL_ACCEPT		4	/* collect and repeat data frames */
#define OLDWIRE_REC_PIL_PASS		5	/* map of frames to repeat unseen */
/* oldwire_record.type: read */
#define OLDWIRE_REC_READY		64	/* configured; arg is the bit rate */
#define OLDWIRE_REC_FAULT		65	/* no PIL-Box answers */
#define OLDWIRE_REC_SENT		66	/* the last bit has left */
#define OLDWIRE_REC_TIMEOUT		67	/* the receive timer ran out */
#define OLDWIRE_REC_PIL_DONE		68	/* a burst has ended */

/* oldwire_record.flags: read and written */
#define OLDWIRE_F_MORE			0x00000001	/* continued in the next record */
#define OLDWIRE_F_EBCDIC		0x00000002	/* the SYNs are EBCDIC, not ASCII */
#define OLDWIRE_F_SRQ			0x00000004	/* a service request was seen, or is to be made */
/* oldwire_record.flags: written */
#define OLDWIRE_F_NOTIFY		0x00000010	/* answer with OLDWIRE_REC_SENT */
#define OLDWIRE_F_STOP_AT_END		0x00000020	/* stop accepting at an END byte */
#define OLDWIRE_F_AWAIT_SYN		0x00000040	/* sync: each SYN starts the receive timer again */
/* oldwire_record.flags: read */
#define OLDWIRE_F_UNCHECKED		0x00000100	/* the wire has no parity or check bytes */
#define OLDWIRE_F_CHANGED		0x00000200	/* a frame came back changed */
#define OLDWIRE_F_RUN_ON		0x00000400	/* the block had no SYN SYN of its own */
/* oldwire_record.flags: read, errors */
#define OLDWIRE_F_PARITY		0x00010000
#define OLDWIRE_F_FRAMING		0x00020000
#define OLDWIRE_F_BREAK			0x00040000
#define OLDWIRE_F_OVERRUN		0x00080000	/* input before this was lost */
#define OLDWIRE_F_TIMEOUT		0x00100000	/* cut short by the timer named in arg */
#define OLDWIRE_F_TOO_LONG		0x00200000	/* cut short at OLDWIRE_MAX_DATA */
#define OLDWIRE_F_CLOCK			0x00400000	/* a clock edge was late or missed */
#define OLDWIRE_F_CARRIER		0x00800000	/* carrier, or clear to send, was lost */
#define OLDWIRE_F_COLLISION		0x01000000	/* the echo differed, or did not come */
#define OLDWIRE_F_ERRORS		0xffff0000

/* oldwire_record.arg of a block with OLDWIRE_F_TIMEOUT */
#define OLDWIRE_TIMER_GAP		1
#define OLDWIRE_TIMER_SYNC		2
#define OLDWIRE_TIMER_BLOCK		3

/**
 * struct oldwire_record - what precedes the data of each read() and write()
 * @time_ns: CLOCK_MONOTONIC when the last byte came or the event happened;
 *           zero when written
 * @type: OLDWIRE_REC_*
 * @len: number of data bytes that follow
 * @flags: OLDWIRE_F_*
 * @arg: depends on @type
 * @timeout_us: when written, how long to wait for an answer; zero is for ever
 * @tag: the writer's own; repeated in the SENT, TIMEOUT or PIL_DONE it causes
 * @reserved: must be zero
 */
struct oldwire_record {
	__aligned_u64 time_ns;
	__u16 type;
	__u16 len;
	__u32 flags;
	__u32 arg;
	__u32 timeout_us;
	__u32 tag;
	__u32 reserved;
};

/* oldwire_config.kind */
#define OLDWIRE_KIND_PIL		1
#define OLDWIRE_KIND_ASYNC		2
#define OLDWIRE_KIND_SYNC		3

/* oldwire_config.parity */
#define OLDWIRE_PARITY_NONE		0
#define OLDWIRE_PARITY_ODD		1
#define OLDWIRE_PARITY_EVEN		2

/* oldwire_config.pil_link */
#define OLDWIRE_PIL_LINK_BOX		0	/* the PIL-Box's bytes */
#define OLDWIRE_PIL_LINK_RING		1	/* big-endian frames, RFC included */
#define OLDWIRE_PIL_LINK_ACM		2	/* ACM-Box: little-endian, RFC included */

/* oldwire_config.pil_mode */
#define OLDWIRE_PIL_MODE_CON		0	/* controller */
#define OLDWIRE_PIL_MODE_COFF		1	/* device */
#define OLDWIRE_PIL_MODE_COFI		2	/* device that sees IDY */

/* oldwire_config.wire */
#define OLDWIRE_WIRE_FULL		0	/* characters with SYN, checks and pad */
#define OLDWIRE_WIRE_BARE		1	/* characters without them */
#define OLDWIRE_WIRE_BITS		2	/* unaligned line bits, first bit lowest */

/* oldwire_config.framing */
#define OLDWIRE_FRAMING_MODE4		0
#define OLDWIRE_FRAMING_BISYNC		1

/*
 * oldwire_config.direction: what switches a two-wire line's driver. A line
 * passes TIOCGRS485 and TIOCSRS485 on to its tty, for the UART's own mode.
 */
#define OLDWIRE_DIRECTION_NONE		0	/* the adapter, or nothing */
#define OLDWIRE_DIRECTION_RTS		1	/* the module, with RTS */
#define OLDWIRE_DIRECTION_UART		2	/* the UART, as TIOCSRS485 has set it */
#define OLDWIRE_DIRECTION_AUTO		3	/* as RTS, which a UART in its own mode ignores */

/* The longest oldwire_config.rts_before_us and rts_after_us */
#define OLDWIRE_MAX_RTS_US		100000

/* oldwire_config.flags */
#define OLDWIRE_C_EAGER			0x00000001	/* async: hand bytes over as they come */
#define OLDWIRE_C_SPLIT_HIGH		0x00000002	/* PIL: a high byte for each direction */
#define OLDWIRE_C_NO_HUNT		0x00000004	/* sync: a block needs no SYN SYN */
#define OLDWIRE_C_EBCDIC		0x00000008	/* bisync without a hunt: input is EBCDIC */
#define OLDWIRE_C_LRC			0x00000010	/* bisync: normal ASCII text has one check byte */
#define OLDWIRE_C_ITB			0x00000020	/* bisync: check bytes follow ITB */
#define OLDWIRE_C_RTS_OFF_TO_SEND	0x00000040	/* async: the driver is on while RTS is off */
#define OLDWIRE_C_NO_CHECK		0x00000080	/* sync: input has no check bytes */
#define OLDWIRE_C_CEILING		0x00000100	/* ATTACH: users may set no higher bit rate */
#define OLDWIRE_C_KEEP_PHASE		0x00000200	/* bisync: character phase outlasts a block */

/**
 * struct oldwire_config - how a line runs; a time of zero turns its timer off
 * @kind: OLDWIRE_KIND_*
 * @flags: OLDWIRE_C_*
 * @bit_rate: bit/s. Zero makes a PIL line probe; other kinds then leave the
 *            port's rate alone and take sending to need no time
 * @data_bits: 5 to 8
 * @parity: OLDWIRE_PARITY_*
 * @stop_bits: 1 or 2, or 0 where characters have no start and stop bits
 * @pil_link: OLDWIRE_PIL_LINK_*
 * @pil_mode: OLDWIRE_PIL_MODE_*
 * @wire: OLDWIRE_WIRE_*
 * @framing: OLDWIRE_FRAMING_*
 * @syns: SYNs sent before a block
 * @pads: pads sent after a block
 * @direction: OLDWIRE_DIRECTION_*; async only
 * @reserved8: must be zero
 * @turnaround_us: quiet time between receiving and sending
 * @gap_us: silence that ends a run of characters or abandons a block
 * @fill_us: interval of SYN fill inside a block being sent
 * @sync_us: longest time without SYN inside a block being received
 * @block_us: longest time that a block being received may take
 * @rts_before_us: time from turning the driver on to the first start bit; async only
 * @rts_after_us: time from the last stop bit to turning the driver off; async only
 * @echo_us: how long after sending its echo may take. Unless it is zero, the
 *           echo is compared and removed; async only
 * @reserved: must be zero
 */
struct oldwire_config {
	__u32 kind;
	__u32 flags;
	__u32 bit_rate;
	__u8 data_bits;
	__u8 parity;
	__u8 stop_bits;
	__u8 pil_link;
	__u8 pil_mode;
	__u8 wire;
	__u8 framing;
	__u8 syns;
	__u8 pads;
	__u8 direction;
	__u8 reserved8[2];
	__u32 turnaround_us;
	__u32 gap_us;
	__u32 fill_us;
	__u32 sync_us;
	__u32 block_us;
	__u32 rts_before_us;
	__u32 rts_after_us;
	__u32 echo_us;
	__u32 reserved[18];
};

/**
 * struct oldwire_counters - totals since the line was made
 * @rx_bytes: bytes from the port
 * @tx_bytes: bytes to the port
 * @rx_records: records queued for the reader
 * @tx_records: records taken from the writer
 * @rx_errors: bytes with a parity or framing error, a break or an overrun
 * @overruns: records lost because the reader fell behind
 * @timeouts: timers that ran out
 * @clock_faults: clock edges that were served late, or missed
 * @carrier_losses: blocks, in either direction, spoilt by a loss of carrier
 * @collisions: records whose echo differed, or did not come
 * @reserved: zero
 */
struct oldwire_counters {
	__aligned_u64 rx_bytes;
	__aligned_u64 tx_bytes;
	__aligned_u64 rx_records;
	__aligned_u64 tx_records;
	__aligned_u64 rx_errors;
	__aligned_u64 overruns;
	__aligned_u64 timeouts;
	__aligned_u64 clock_faults;
	__aligned_u64 carrier_losses;
	__aligned_u64 collisions;
	__aligned_u64 reserved[6];
};

/**
 * struct oldwire_version - what the module speaks
 * @major: OLDWIRE_ABI_MAJOR
 * @minor: OLDWIRE_ABI_MINOR
 * @max_data: OLDWIRE_MAX_DATA
 * @reserved: zero
 */
struct oldwire_version {
	__u32 major;
	__u32 minor;
	__u32 max_data;
	__u32 reserved;
};

/* oldwire_modem.* */
#define OLDWIRE_MODEM_DTR		0x01
#define OLDWIRE_MODEM_RTS		0x02
#define OLDWIRE_MODEM_CTS		0x04
#define OLDWIRE_MODEM_DSR		0x08
#define OLDWIRE_MODEM_DCD		0x10
#define OLDWIRE_MODEM_RI		0x20

/**
 * struct oldwire_modem - change and read modem signals
 * @set: outputs (DTR, RTS) to raise
 * @clear: outputs to drop
 * @state: returned: all signals after the change
 * @reserved: must be zero
 */
struct oldwire_modem {
	__u32 set;
	__u32 clear;
	__u32 state;
	__u32 reserved;
};

/* The value that OLDWIRE_IOC_FLUSH points to */
#define OLDWIRE_FLUSH_INPUT		0x1
#define OLDWIRE_FLUSH_OUTPUT		0x2

/* A name is letters, digits, '-' and '_', padded with at least one NUL. It may be empty. */
#define OLDWIRE_NAME_SIZE		32

/**
 * struct oldwire_attach - make a line of a tty that has the discipline
 * @config: the settings that each open starts from
 * @name: shown in sysfs, for udev
 * @number: returned: the N of /dev/oldwireN
 * @reserved: must be zero
 */
struct oldwire_attach {
	struct oldwire_config config;
	__u8 name[OLDWIRE_NAME_SIZE];
	__u32 number;
	__u32 reserved[7];
};

/* Indices of oldwire_pins.offsets: the circuits of RS-232, whichever end we are */
#define OLDWIRE_PIN_TXD			0
#define OLDWIRE_PIN_RXD			1
#define OLDWIRE_PIN_TXC			2
#define OLDWIRE_PIN_RXC			3
#define OLDWIRE_PIN_RTS			4	/* this and the rest are optional */
#define OLDWIRE_PIN_CTS			5
#define OLDWIRE_PIN_DTR			6
#define OLDWIRE_PIN_DSR			7
#define OLDWIRE_PIN_DCD			8
#define OLDWIRE_PIN_COUNT		9

/* oldwire_pins.flags */
#define OLDWIRE_P_DCE			0x00000001	/* be the modem, and make the clock */
#define OLDWIRE_P_SWITCHED		0x00000002	/* raise our carrier only to send */
#define OLDWIRE_P_OPEN			0x00000004	/* this file becomes the line's open file */

/* The highest bit rate of clocked pins */
#define OLDWIRE_PINS_MAX_RATE		64000

/**
 * struct oldwire_pins - make a synchronous line of GPIO pins
 * @config: the settings that each open starts from. A DCE needs a bit rate,
 *          which is also the highest that its users may set
 * @name: shown in sysfs, for udev
 * @chip: the GPIO chip's label, padded with at least one NUL
 * @offsets: each circuit's line on that chip; zero where it is not wired
 * @wired: bit n says that circuit n has a pin
 * @invert: bit n inverts circuit n. Without it, mark is high and ON is low, as
 *          behind an RS-232 level shifter
 * @flags: OLDWIRE_P_*
 * @lead_us: time from raising a carrier to its first bit, and from RTS to a DCE's CTS
 * @number: returned: the N of /dev/oldwireN
 * @reserved: must be zero
 */
struct oldwire_pins {
	struct oldwire_config config;
	__u8 name[OLDWIRE_NAME_SIZE];
	__u8 chip[OLDWIRE_NAME_SIZE];
	__u16 offsets[16];
	__u32 wired;
	__u32 invert;
	__u32 flags;
	__u32 lead_us;
	__u32 number;
	__u32 reserved[11];
};

/* oldwire_bus.flags */
#define OLDWIRE_B_ECHO			0x00000001	/* a line hears itself too */

#define OLDWIRE_BUS_MAX_LINES		32
#define OLDWIRE_BUS_MAX_RATE		1000000

/**
 * struct oldwire_bus - make virtual lines, each of which hears all the others
 * @config: their first settings; the bit rate is the bus's, for good
 * @name: shown in sysfs with each line's place, from 0, after it
 * @seed: the same seed and the same traffic give the same faults
 * @lines: 2 to OLDWIRE_BUS_MAX_LINES
 * @flags: OLDWIRE_B_*
 * @error_bits: one bit in so many is inverted, on average; zero for none
 * @slip_bits: one bit in so many is lost or repeated
 * @drop_bits: at one bit in so many the carrier drops
 * @drop_length: for so many bits
 * @numbers: returned: the N of each /dev/oldwireN
 * @reserved: must be zero
 */
struct oldwire_bus {
	struct oldwire_config config;
	__u8 name[OLDWIRE_NAME_SIZE];
	__aligned_u64 seed;
	__u32 lines;
	__u32 flags;
	__u32 error_bits;
	__u32 slip_bits;
	__u32 drop_bits;
	__u32 drop_length;
	__u32 numbers[OLDWIRE_BUS_MAX_LINES];
	__u32 reserved[8];
};

#define OLDWIRE_IOC_MAGIC		0xBE

#define OLDWIRE_NR_VERSION		0x00
#define OLDWIRE_NR_GET_CONFIG		0x01
#define OLDWIRE_NR_SET_CONFIG		0x02
#define OLDWIRE_NR_COUNTERS		0x03
#define OLDWIRE_NR_MODEM		0x04
#define OLDWIRE_NR_FLUSH		0x05
#define OLDWIRE_NR_SENDING		0x06
#define OLDWIRE_NR_ATTACH		0x10
#define OLDWIRE_NR_NEW_PINS		0x11
#define OLDWIRE_NR_NEW_BUS		0x12

/* On a line. The first works on the other two kinds of file as well. */
#define OLDWIRE_IOC_VERSION	_IOR(OLDWIRE_IOC_MAGIC, OLDWIRE_NR_VERSION, struct oldwire_version)
#define OLDWIRE_IOC_GET_CONFIG	_IOR(OLDWIRE_IOC_MAGIC, OLDWIRE_NR_GET_CONFIG, struct oldwire_config)
#define OLDWIRE_IOC_SET_CONFIG	_IOW(OLDWIRE_IOC_MAGIC, OLDWIRE_NR_SET_CONFIG, struct oldwire_config)
#define OLDWIRE_IOC_COUNTERS	_IOR(OLDWIRE_IOC_MAGIC, OLDWIRE_NR_COUNTERS, struct oldwire_counters)
#define OLDWIRE_IOC_MODEM	_IOWR(OLDWIRE_IOC_MAGIC, OLDWIRE_NR_MODEM, struct oldwire_modem)
#define OLDWIRE_IOC_FLUSH	_IOW(OLDWIRE_IOC_MAGIC, OLDWIRE_NR_FLUSH, __u32)
/* Gives 1 while something written has yet to leave, and otherwise 0. */
#define OLDWIRE_IOC_SENDING	_IOR(OLDWIRE_IOC_MAGIC, OLDWIRE_NR_SENDING, __u32)

/* On a tty that has the discipline. The line lasts as long as the discipline. */
#define OLDWIRE_IOC_ATTACH	_IOWR(OLDWIRE_IOC_MAGIC, OLDWIRE_NR_ATTACH, struct oldwire_attach)

/* On /dev/oldwire-control, once for each open. The lines last until it is closed. */
#define OLDWIRE_IOC_NEW_PINS	_IOWR(OLDWIRE_IOC_MAGIC, OLDWIRE_NR_NEW_PINS, struct oldwire_pins)
#define OLDWIRE_IOC_NEW_BUS	_IOWR(OLDWIRE_IOC_MAGIC, OLDWIRE_NR_NEW_BUS, struct oldwire_bus)

#endif /* _UAPI_LINUX_OLDWIRE_H */
