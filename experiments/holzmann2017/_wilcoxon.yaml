defaults:
  - /holzmann2017/_scenario
  - _self_
seconds: 5
analysis:
  test: wilcoxon
