// time-libdeflate deflate LEVEL | inflate SIZE: works on standard input, writes the result to standard output, and the best
// time of several rounds to standard error, in milliseconds.
#include <libdeflate.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define ROOM (64 << 20)
#define ROUNDS 5

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

int main(int count, char **arguments) {
  if (count != 3) return 2;
  int deflates = strcmp(arguments[1], "deflate") == 0, number = atoi(arguments[2]);
  char *input = malloc(ROOM), *output = malloc(ROOM);
  size_t input_length = fread(input, 1, ROOM, stdin), output_length = 0;
  struct libdeflate_compressor *compressor = libdeflate_alloc_compressor(deflates ? number : 1);
  struct libdeflate_decompressor *decompressor = libdeflate_alloc_decompressor();
  double best = 1e9;
  for (int round = 0; round < ROUNDS; round++) {
    double start = now();
    if (deflates) output_length = libdeflate_deflate_compress(compressor, input, input_length, output, ROOM);
    else if (libdeflate_deflate_decompress(decompressor, input, input_length, output, number, &output_length)) return 1;
    double elapsed = now() - start;
    if (elapsed < best) best = elapsed;
  }
  fwrite(output, 1, output_length, stdout);
  fprintf(stderr, "%f", best);
  return 0;
}
