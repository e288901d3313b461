// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The line discipline, and the tty under it. */
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/sched/signal.h>
#include <linux/tty.h>
#include <linux/workqueue.h>

#include "glue.h"

int oldwire_ldisc_open(struct tty_struct *tty);
void oldwire_ldisc_close(struct tty_struct *tty);
void oldwire_ldisc_hangup(struct tty_struct *tty);
int oldwire_ldisc_ioctl(struct tty_struct *tty, unsigned int cmd, unsigned long arg);
void oldwire_ldisc_receive(struct tty_struct *tty, const u8 *bytes, const u8 *flags, size_t count);
void oldwire_ldisc_wakeup(struct tty_struct *tty);

static int ldisc_open(struct tty_struct *tty)
{
	return oldwire_ldisc_open(tty);
}

static void ldisc_close(struct tty_struct *tty)
{
	oldwire_ldisc_close(tty);
}

static void ldisc_hangup(struct tty_struct *tty)
{
	oldwire_ldisc_hangup(tty);
}

static int ldisc_ioctl(struct tty_struct *tty, unsigned int cmd, unsigned long arg)
{
	return oldwire_ldisc_ioctl(tty, cmd, arg);
}

static void ldisc_receive(struct tty_struct *tty, const u8 *bytes, const u8 *flags, size_t count)
{
	oldwire_ldisc_receive(tty, bytes, flags, count);
}

static void ldisc_wakeup(struct tty_struct *tty)
{
	oldwire_ldisc_wakeup(tty);
}

/* There is nothing to read or write, but a hang-up must wake whoever holds the tty. */
static __poll_t ldisc_poll(struct tty_struct *tty, struct file *file, poll_table *table)
{
	poll_wait(file, &tty->read_wait, table);
	return 0;
}

static struct tty_ldisc_ops ldisc = {
	.owner		= THIS_MODULE,
	.name		= KBUILD_MODNAME,
	.open		= ldisc_open,
	.close		= ldisc_close,
	.hangup		= ldisc_hangup,
	.ioctl		= ldisc_ioctl,
	.compat_ioctl	= ldisc_ioctl,
	.poll		= ldisc_poll,
	.receive_buf	= ldisc_receive,
	.write_wakeup	= ldisc_wakeup,
};

glue(int ow_ldisc_register(int number))
{
	ldisc.num = number;
	return tty_register_ldisc(&ldisc);
}

glue(void ow_ldisc_unregister(void))
{
	tty_unregister_ldisc(&ldisc);
}

/* A tty */

static_assert(TTY_NORMAL == 0 && TTY_BREAK == 1 && TTY_FRAME == 2 && TTY_PARITY == 3 &&
	      TTY_OVERRUN == 4);
static_assert(TTY_DRIVER_TYPE_SERIAL == 2 && TTY_DRIVER_TYPE_PTY == 3 && PTY_TYPE_SLAVE == 2);
static_assert(TIOCM_DTR == 0x02 && TIOCM_RTS == 0x04 && TIOCM_CTS == 0x20 && TIOCM_CD == 0x40 &&
	      TIOCM_RI == 0x80 && TIOCM_DSR == 0x100);

glue(void *ow_tty_data(struct tty_struct *tty))
{
	return tty->disc_data;
}

glue(void ow_tty_set_data(struct tty_struct *tty, void *data, unsigned int receive_room))
{
	tty->disc_data = data;
	tty->receive_room = receive_room;
}

glue(struct device *ow_tty_device(struct tty_struct *tty))
{
	return tty->dev;
}

glue(unsigned int ow_tty_type(struct tty_struct *tty))
{
	return tty->driver->type;
}

glue(unsigned int ow_tty_subtype(struct tty_struct *tty))
{
	return tty->driver->subtype;
}

glue(bool ow_tty_io_error(struct tty_struct *tty))
{
	return tty_io_error(tty);
}

glue(bool ow_tty_can_write(struct tty_struct *tty))
{
	return tty->ops->write;
}

glue(ssize_t ow_tty_write(struct tty_struct *tty, const u8 *bytes, size_t count))
{
	return tty->ops->write(tty, bytes, count);
}

/* The tty core has no call that tells a discipline whether input is on its way to it. */
glue(bool ow_tty_input_pending(struct tty_struct *tty))
{
	return work_busy(&tty->port->buf.work);
}

glue(void ow_tty_want_wakeup(struct tty_struct *tty, bool wanted))
{
	assign_bit(TTY_DO_WRITE_WAKEUP, &tty->flags, wanted);
}

/* Returns whether a signal may have cut the wait short. */
glue(bool ow_tty_wait_until_sent(struct tty_struct *tty, unsigned int ms))
{
	if (tty->ops->wait_until_sent)
		tty->ops->wait_until_sent(tty, msecs_to_jiffies(ms));
	return signal_pending(current);
}

glue(bool ow_is_rs485_command(unsigned int cmd))
{
	return cmd == TIOCGRS485 || cmd == TIOCSRS485;
}

glue(int ow_tty_driver_ioctl(struct tty_struct *tty, unsigned int cmd, unsigned long arg))
{
	return tty->ops->ioctl ? tty->ops->ioctl(tty, cmd, arg) : -ENOIOCTLCMD;
}

glue(bool ow_tty_can_set_modem(struct tty_struct *tty))
{
	return tty->ops->tiocmset;
}

glue(int ow_tty_set_modem(struct tty_struct *tty, unsigned int set, unsigned int clear))
{
	return tty->ops->tiocmset(tty, set, clear);
}

/* A termios, less its bits, which differ by architecture. It is `Format` in os/tty.rs. */
struct ow_format {
	u32 bit_rate;
	u8 data_bits;
	bool two_stop_bits, parity, odd, stick, hang_up_on_close;
};

static struct ktermios get_termios(struct tty_struct *tty)
{
	guard(rwsem_read)(&tty->termios_rwsem);
	return tty->termios;
}

glue(void ow_tty_format(struct tty_struct *tty, struct ow_format *format))
{
	struct ktermios termios = get_termios(tty);

	*format = (struct ow_format){
		.bit_rate = tty_termios_baud_rate(&termios),
		.data_bits = tty_get_char_size(termios.c_cflag),
		.two_stop_bits = termios.c_cflag & CSTOPB,
		.parity = termios.c_cflag & PARENB,
		.odd = termios.c_cflag & PARODD,
		.stick = termios.c_cflag & CMSPAR,
		.hang_up_on_close = termios.c_cflag & HUPCL,
	};
}

/* Makes the tty raw, with that format. A bit rate of zero leaves the rate alone. */
glue(int ow_tty_set_format(struct tty_struct *tty, const struct ow_format *format))
{
	static const tcflag_t sizes[] = { CS5, CS6, CS7, CS8 };
	struct ktermios termios = get_termios(tty);

	/* Without INPCK, drivers do not flag parity and framing errors, nor breaks without PARMRK. */
	termios.c_iflag = INPCK | PARMRK;
	termios.c_oflag = 0;
	termios.c_lflag = 0;
	termios.c_cflag &= ~(CSIZE | CSTOPB | PARENB | PARODD | CMSPAR | HUPCL | CRTSCTS);
	termios.c_cflag |= CREAD | CLOCAL | sizes[clamp(format->data_bits, 5, 8) - 5] |
			   (format->two_stop_bits ? CSTOPB : 0) | (format->parity ? PARENB : 0) |
			   (format->odd ? PARODD : 0) | (format->stick ? CMSPAR : 0) |
			   (format->hang_up_on_close ? HUPCL : 0);
	if (format->bit_rate) {
		/* Otherwise a rate within 2% of a standard one is taken for that. */
		termios.c_cflag = (termios.c_cflag & ~(CBAUD | CIBAUD)) | BOTHER;
		tty_termios_encode_baud_rate(&termios, format->bit_rate, format->bit_rate);
	}
	return tty_set_termios(tty, &termios);
}
