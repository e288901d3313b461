/* Lines that the library runs itself, with no daemon. */
#include "check.h"

#include <fcntl.h>

static void two_sockets_share_one_line(void)
{
	char before[64] = "", after[64] = "";
	int first = oldwire_open("pil", "sim", "instrument", NULL, 0);
	int second = oldwire_open("pil", "sim", "instrument", "", 0);

	CHECK(first >= 0 && second >= 0 && first != second);
	CHECK(fcntl(first, F_GETFD) == FD_CLOEXEC);
	FAILS(oldwire_connect(first, "desk", "tray"), EISCONN);
	FAILS(oldwire_open("pil", "sim", "printer", "timeout = \"5s\"", 0), EBUSY);
	CHECK(say(first, "F1\r\n", 0) == 4);
	CHECK(oldwire_recv(first, before, sizeof before - 1, 0) > 0);

	/* The line outlives the socket that opened it. */
	CHECK(oldwire_close(first) == 0);
	CHECK(say(second, "F1\r\n", 0) == 4);
	CHECK(oldwire_recv(second, after, sizeof after - 1, 0) > 0);
	CHECK(strchr(before, 'E') && strchr(after, 'E'));
	CHECK(oldwire_close(second) == 0);
}

static void flags_and_aliases_work_as_on_the_daemon(void)
{
	int fd = oldwire_open("bsc", "sim", "bisync", NULL, OLDWIRE_NONBLOCK);

	CHECK(fd >= 0);
	FAILS(say(fd, "\xC8\xC9", 0), EINPROGRESS);
	CHECK(fcntl(fd, F_SETFL, 0) == 0);
	CHECK(oldwire_ioctl(fd, OLDWIRE_FINISH, NULL) == 0);
	CHECK(oldwire_close(fd) == 0);

	fd = oldwire_open("desk", "@desk", "tray", NULL, 0);
	CHECK(fd >= 0 && open_receives(fd) == 0 && oldwire_close(fd) == 0);
}

static void mistakes_are_named(void)
{
	FAILS(oldwire_open("fax", "sim", "1", NULL, 0), EINVAL);
	CHECK(strstr(oldwire_outcome()->note, "no such protocol"));
	FAILS(oldwire_open("pil", "sim", "printer", "colour = 1", 0), EINVAL);
	CHECK(strstr(oldwire_outcome()->note, "colour"));
	FAILS(oldwire_open("pil", "tcp:", "printer", NULL, 0), EINVAL);
	FAILS(oldwire_open("mode4", "sim", "no address", NULL, 0), EINVAL);
	FAILS(oldwire_open("pil", "/dev/null/tty", "printer", NULL, 0), ENETDOWN);
	FAILS(oldwire_open("pil", NULL, "printer", NULL, 0), EFAULT);
	FAILS(oldwire_open("pil", "sim", "printer", NULL, 0x100), EINVAL);
}

void test_direct(void)
{
	two_sockets_share_one_line();
	flags_and_aliases_work_as_on_the_daemon();
	mistakes_are_named();
}
