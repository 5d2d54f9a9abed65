#pragma once

#include "core/method/options.h"  // IWYU pragma: export
