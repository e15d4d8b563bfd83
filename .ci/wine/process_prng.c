/* Wine 8 has no bcryptprimitives.dll, from which Rust's libraries take their random numbers. */
#include <stddef.h>

unsigned char SystemFunction036(void* buffer, unsigned long size); /* RtlGenRandom */

__declspec(dllexport) int ProcessPrng(void* buffer, size_t size) {
  return SystemFunction036(buffer, (unsigned long)size);
}
