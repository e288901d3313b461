#include "check.h"

#include <dirent.h>

int desk(int flags)
{
	int fd = oldwire_socket("desk", flags);

	CHECK(fd >= 0 && oldwire_connect(fd, "desk", "tray") == 0);
	return fd;
}

int control(int fd, uint16_t code, uint32_t arg, const char *text)
{
	struct oldwire_request request = {
		.verb = OLDWIRE_CONTROL, .code = code, .arg = arg, .data = text, .len = strlen(text),
	};

	return oldwire_ioctl(fd, OLDWIRE_CALL, &request);
}

uint32_t open_receives(int fd)
{
	CHECK(control(fd, COUNT, 0, "") == 0);
	return oldwire_outcome()->arg;
}

ssize_t say(int fd, const char *text, int flags)
{
	return oldwire_send(fd, text, strlen(text), flags);
}

int hears(int fd, const char *text)
{
	char buffer[64];
	ssize_t len = oldwire_recv(fd, buffer, sizeof buffer, 0);

	return len == (ssize_t)strlen(text) && memcmp(buffer, text, len) == 0;
}

static int readable(int fd, int timeout)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN };

	return poll(&entry, 1, timeout) == 1 && (entry.revents & POLLIN);
}

int becomes_readable(int fd)
{
	return readable(fd, 60000);
}

int is_readable(int fd)
{
	return readable(fd, 0);
}

static int descriptors(void)
{
	DIR *dir = opendir("/proc/self/fd");
	int count = 0;

	while (readdir(dir))
		count++;
	closedir(dir);
	return count;
}

/* The thread's buffers have been freed by now. */
static void at_exit(void)
{
	if (oldwire_close(-1) == -1 && errno == EBADF && strlen(oldwire_outcome()->note) < 200)
		puts("all passed");
}

int main(int argc, char **argv)
{
	int before = descriptors();

	if (argc > 1 && strcmp(argv[1], "direct") == 0) {
		test_direct();
	} else {
		test_blocking();
		test_polling();
		test_mistakes();
	}
	CHECK(descriptors() == before);
	return atexit(at_exit);
}
