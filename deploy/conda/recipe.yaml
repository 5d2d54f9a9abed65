# rattler-build build --recipe deploy/conda --channel conda-forge --output-dir DIR
context:
  version: 0.1.0

recipe:
  name: plmr
  version: ${{ version }}

source:
  path: ../..

outputs:
  - package:
      name: plmr-programs
    build:
      script:
        - deploy/build ${CMAKE_ARGS} -DPLMR_BUILD_TESTS=OFF -DPLMR_UNITY=ON -DPLMR_WERROR=OFF
        - cmake --install build --component programs --strip
    requirements:
      build:
        - ${{ compiler('cxx') }}
        - ${{ stdlib('c') }}
        - cmake
        - ninja
        - pkg-config
      host:
        - cli11
        - eigen
        - fast_float
        - fmt
        - libarchive * lgpl*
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
        # grpcio needs one exact libgrpc, and the newest has not always been packaged for this
        # Python. These two choose one that the client can be installed beside.
        - grpcio
        - python 3.13.*
      ignore_run_exports:
        from_package:
          - python
      run:
        - ca-certificates
    tests:
      - script:
          - printf '2,-1\n-1,2\n' > a.csv
          - plmr count a.csv --interval 0 2 | grep -x 1

  - package:
      name: plmr
    build:
      noarch: python
      script: python -m pip install --no-build-isolation --no-deps ./client/python
    requirements:
      build:
        - libprotobuf
      host:
        - python >=3.10
        - pip
        - setuptools >=64
        - wheel
      run:
        - python >=3.10
        - ${{ pin_subpackage('plmr-programs', upper_bound='x.x.x') }}
        - grpcio >=1.51
        - numpy >=1.24
        - protobuf >=4.21
        - scipy >=1.10
        - tqdm >=4.64
    tests:
      - script:
          - python -c "import plmr; assert plmr.count([[2, -1], [-1, 2]], interval=(0, 2)) == 1"

about:
  summary: Certified eigenpairs of large sparse Hermitian problems, linear and nonlinear
