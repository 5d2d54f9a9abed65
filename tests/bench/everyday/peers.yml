# The peers of the everyday race: micromamba create -f peers.yml
name: plmr-peers
channels: [conda-forge]
dependencies:
  - python=3.12
  - scipy=1.18.1
  - slepc=3.26.0=real*
  - slepc4py=3.26.0
  - scikit-sparse=0.5.0
  - pyamg=5.3.0
  - mkl=2026.1.0
  - libblas=*=*openblas
