name: nlkit
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - anywidget>=0.9.13,<1
  - charset-normalizer>=3.3,<4
  - contourpy>=1.2.1,<2
  - ipykernel>=7.4,<8
  - ipywidgets>=8.1.5,<9
  - jupyterlab>=4.2,<5
  - matplotlib-base>=3.9,<4
  - numpy>=2.0,<3
  - pillow>=10.4,<15
  - scipy>=1.16.2,<2
  # for the tests
  - hypothesis>=6.100,<7
  - mpmath>=1.3,<2
  - nbval>=0.11,<1
  - pytest>=8.2,<10
  - pytest-xdist>=3.6,<4
  - pip
  - pip:
      - playwright>=1.48,<2
