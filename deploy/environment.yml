# Builds and tests plmr with conda-forge's compiler and libraries: see docs/deploy.md.
name: plmr-dev
channels:
  - conda-forge
dependencies:
  # Tools
  - gxx_linux-64
  - sysroot_linux-64 =2.28
  - ccache
  - cmake
  - ninja
  - patchelf
  - pkg-config
  # Libraries
  - cli11
  - eigen
  - fast_float
  - fmt
  - libarchive =*=lgpl*  # the other build links LZO, which is under the GPL
  - libboost-headers
  - libgrpc
  - libhwy
  - libmatio
  - libprotobuf
  - libsqlite
  - nlohmann_json
  - openssl
  - prometheus-cpp
  - spdlog >=1.15
  - tomlplusplus
  - zlib
  # The Python client
  - python =3.13
  - distributed
  - grpcio
  - numpy
  - pip
  - protobuf
  - scipy
  - setuptools
  - tqdm
  - wheel
  # Tests
  - gmock
  - gtest
  - h5py
  - liblapacke
  - meshio
  - openblas
  - psutil
  - pytest
