/* What the C tests share. They talk to the protocol of tests/interfaces/desk.rs. */
#include <errno.h>
#include <oldwire.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CHECK(condition)                                                              \
	do {                                                                          \
		if (!(condition)) {                                                   \
			fprintf(stderr, "%s:%d: %s (%s: %s)\n", __FILE__, __LINE__,   \
				#condition, strerror(errno), oldwire_outcome()->note); \
			exit(1);                                                      \
		}                                                                     \
	} while (0)
#define FAILS(call, expected) CHECK((call) == -1 && errno == (expected))

enum { END = 1, REFLECT = 2, COUNT = 3 };

int desk(int flags);
int control(int fd, uint16_t code, uint32_t arg, const char *text);
/* How many receives the daemon has open, once it has read all that was sent before. */
uint32_t open_receives(int fd);
ssize_t say(int fd, const char *text, int flags);
int hears(int fd, const char *text);
/* Waits for POLLIN, for a minute at most. */
int becomes_readable(int fd);
int is_readable(int fd);

void test_blocking(void);
void test_direct(void);
void test_polling(void);
void test_mistakes(void);
