# Settings for examples/site, which builds these pages into a web site.
title: dispatch
source: https://github.com/dispatch/dispatch/blob/main/docs
