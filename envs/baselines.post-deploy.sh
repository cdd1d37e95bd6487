#!/bin/sh
set -eu
Rscript -e 'utils::chooseCRANmirror(ind = 1); install.packages(c("LogicReg", "scrime"))'
Rscript -e 'library(LogicReg); library(scrime)'
