#pragma once

#include "core/certify/observer.h"  // IWYU pragma: export
