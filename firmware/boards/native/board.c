/* A Linux process. `firmware.elf PORT` serves a serial port; without PORT it opens a
 * pseudo-terminal and prints its path. A trip outlasts the process in the file that
 * CELLWRIGHT_TRIP_FILE names, if it is set. */
#define _GNU_SOURCE
#include "board.h"

#include "cw_config.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#define NS_PER_S 1000000000u
#define READ_WAIT_MS 50
#define PASTE(a, b) a##b
#define TERMIOS_SPEED(baud) PASTE(B, baud)

static int port;

static void fail(const char *what) {
    perror(what);
    exit(EXIT_FAILURE);
}

static int open_raw(const char *path) {
    struct termios settings;
    const int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (fd < 0 || tcgetattr(fd, &settings) != 0) {
        fail(path);
    }
    cfmakeraw(&settings);
    settings.c_cflag = (settings.c_cflag | CLOCAL | CREAD) & ~(tcflag_t)(CRTSCTS | CSTOPB);
    if (cfsetspeed(&settings, TERMIOS_SPEED(CW_BAUD)) != 0 ||
        tcsetattr(fd, TCSANOW, &settings) != 0 || fcntl(fd, F_SETFL, 0) != 0) {
        fail(path);
    }
    return fd;
}

static int open_pseudo_terminal(void) {
    const int master = posix_openpt(O_RDWR | O_NOCTTY);
    if (master < 0 || grantpt(master) != 0 || unlockpt(master) != 0) {
        fail("pseudo-terminal");
    }
    /* Holding the far end open lets hosts come and go without a hang-up. */
    (void)open_raw(ptsname(master));
    (void)printf("serving on %s\n", ptsname(master));
    (void)fflush(stdout);
    return master;
}

static size_t read_bytes(uint8_t *bytes, size_t capacity) {
    struct pollfd waiting = {.fd = port, .events = POLLIN};
    if (poll(&waiting, 1, READ_WAIT_MS) <= 0) {
        return 0;
    }
    const ssize_t count = read(port, bytes, capacity);
    if (count <= 0) {
        errno = count == 0 ? EPIPE : errno;
        fail("serial read");
    }
    return (size_t)count;
}

static void write_bytes(const uint8_t *bytes, size_t count) {
    size_t sent = 0;
    while (sent < count) {
        const ssize_t written = write(port, bytes + sent, count - sent);
        if (written < 0) {
            fail("serial write");
        }
        sent += (size_t)written;
    }
}

static uint64_t ticks(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_PER_S + (uint64_t)now.tv_nsec;
}

/* SIGALRM ends the process; restarting it is the service manager's job. */
static void feed_watchdog(void) {
    alarm(CW_WATCHDOG_S);
}

static cw_memory_use memory_use(void) {
    cw_memory_use use = {0, 0};
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
    const struct mallinfo2 heap = mallinfo2();
    use.heap_bytes = (uint32_t)(heap.uordblks + heap.hblkhd);
#endif
    return use;
}

static volatile uint32_t *kept_words(void) {
    static uint32_t in_memory[CW_KEPT_WORDS];
    const char *path = getenv("CELLWRIGHT_TRIP_FILE");
    if (!path) {
        return in_memory;
    }
    const int fd = open(path, O_RDWR | O_CREAT, S_IRUSR | S_IWUSR | S_IRGRP | S_IROTH);
    const off_t bytes = fd < 0 ? -1 : lseek(fd, 0, SEEK_END);
    if (bytes > (off_t)sizeof in_memory) {
        errno = EFBIG; /* it is some other file, which must not be overwritten */
        fail(path);
    }
    if (bytes < 0 || ftruncate(fd, sizeof in_memory) != 0) {
        fail(path);
    }
    void *mapped = mmap(NULL, sizeof in_memory, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (mapped == MAP_FAILED) {
        fail(path);
    }
    close(fd);
    return mapped;
}

int main(int argc, char **argv) {
    static uint8_t store[CW_DISCONNECTS ? CW_SAVED_BYTES : 1];
    const cw_board board = {.name = CW_BOARD_NAME,
                            .ticks_per_s = NS_PER_S,
                            .read = read_bytes,
                            .write = write_bytes,
                            .ticks = ticks,
                            .feed_watchdog = feed_watchdog,
                            .memory_use = memory_use,
                            .kept = kept_words(),
                            .store = store};
    port = argc > 1 ? open_raw(argv[1]) : open_pseudo_terminal();
    cw_serve(&board);
    (void)fputs("the controller could not start\n", stderr);
    return EXIT_FAILURE;
}
