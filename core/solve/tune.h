#pragma once
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>
namespace plmr {
inline double tune(const char* name, double value) {
  const char* text = std::getenv(name);
  return text ? std::atof(text) : value;
}
struct TuneCounts { std::map<std::string,long> m; ~TuneCounts(){ if (std::getenv("COUNTS")) for (auto& [k,v]:m) std::fprintf(stderr,"%s=%ld ",k.c_str(),v);} };
inline void tune_count(const char* name, long by = 1) { static thread_local TuneCounts c; c.m[name] += by; }
}
