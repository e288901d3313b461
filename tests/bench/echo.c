/* The least that a node of a TCP ring can do: a blocking read and a write for each frame. */

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

static struct sockaddr_in loopback(const char *port)
{
	return (struct sockaddr_in){
		.sin_family = AF_INET,
		.sin_port = htons(atoi(port)),
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
	};
}

static int must(int result, const char *call)
{
	if (result < 0) {
		perror(call);
		exit(1);
	}
	return result;
}

int main(int argc, char **argv)
{
	if (argc != 3) {
		fputs("usage: echo PORT NEXT-PORT\n", stderr);
		return 2;
	}
	struct sockaddr_in here = loopback(argv[1]);
	struct sockaddr_in next = loopback(argv[2]);
	int on = 1;

	int listener = must(socket(AF_INET, SOCK_STREAM, 0), "socket");
	must(bind(listener, (struct sockaddr *)&here, sizeof here), "bind");
	must(listen(listener, 1), "listen");
	int input = must(accept(listener, NULL, NULL), "accept");

	int output = must(socket(AF_INET, SOCK_STREAM, 0), "socket");
	must(connect(output, (struct sockaddr *)&next, sizeof next), "connect");
	must(setsockopt(output, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on), "setsockopt");

	char frame[2];
	ssize_t len;
	while ((len = read(input, frame, sizeof frame)) > 0)
		must(write(output, frame, len), "write");
	return 0;
}
