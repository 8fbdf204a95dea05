#pragma once
#include <stdint.h>
#if __has_include_next(<inttypes.h>)
#include_next <inttypes.h>
#endif
