// Like read-part.js, with GDAL. The arguments are /vsizip/ARCHIVE/ENTRY, the start, the end, the file to save, and
// the number of later rounds.
#include <cpl_vsi.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static void readPart(const char *path, size_t start, size_t length, char *part) {
  VSILFILE *entry = VSIFOpenL(path, "rb");
  if (!entry || VSIFSeekL(entry, start, SEEK_SET) || VSIFReadL(part, 1, length, entry) != length) exit(1);
  VSIFCloseL(entry);
}

int main(int count, char **arguments) {
  if (count != 6) return 2;
  size_t start = atoll(arguments[2]), length = atoll(arguments[3]) - start;
  char *part = malloc(length);
  readPart(arguments[1], start, length, part);
  FILE *output = fopen(arguments[4], "wb");
  if (!output || fwrite(part, 1, length, output) != length || fclose(output)) return 1;
  double began = milliseconds();
  for (int round = 1; round <= atoi(arguments[5]); round++) readPart(arguments[1], start + round * length, length, part);
  printf("{\"laterMilliseconds\":%f}\n", milliseconds() - began);
  return 0;
}
