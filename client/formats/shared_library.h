#pragma once

#include <dlfcn.h>

#include <stdexcept>
#include <string>

namespace plmr::formats {

// A library loaded on first use and kept. Linking matio and libarchive, with the fifty libraries
// behind them, would slow every start of the program by more than a small job takes.
class SharedLibrary {
 public:
  SharedLibrary(const char* soname, const std::string& purpose)
      : handle_(dlopen(soname, RTLD_NOW | RTLD_LOCAL)) {
    if (handle_ == nullptr) {
      throw std::runtime_error(purpose + " needs " + soname + ": " + dlerror());
    }
  }

  template <class Function>
  Function* find(const char* name) const {
    void* const symbol = dlsym(handle_, name);
    if (symbol == nullptr) throw std::runtime_error(dlerror());
    return reinterpret_cast<Function*>(symbol);
  }

 private:
  void* handle_;
};

// Declares a member of a class derived from SharedLibrary, named and typed as in the C header.
#define PLMR_IMPORT(name) decltype(::name)* const name = find<decltype(::name)>(#name)

}  // namespace plmr::formats
