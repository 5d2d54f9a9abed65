#pragma once

namespace plmr {

// Runs multiply-adds in registers, on the kernels' instruction set. Returns the flops done.
double spin_multiply_adds();

const char* instruction_set();

}  // namespace plmr
