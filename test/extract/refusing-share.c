// Loaded with LD_PRELOAD, this makes every thread of a program meet a file system like FAT or an SMB share.
// Each of -DTIMES, -DMODES and -DLINKS takes one ability away.
#include <errno.h>

static int refuse(void) {
  errno = EPERM;
  return -1;
}

#define REFUSED(call) int call() __attribute__((alias("refuse")));

#ifdef TIMES
REFUSED(futimens)
REFUSED(utimensat)
#endif

#ifdef MODES
REFUSED(chmod)
REFUSED(fchmod)
REFUSED(fchown)
#endif

#ifdef LINKS
REFUSED(link)
REFUSED(symlink)
#endif
