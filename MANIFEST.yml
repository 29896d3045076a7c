title: gr-tagpla
brief: Tag-based physical-layer authentication
tags:
  - sdr
  - authentication
  - physical-layer security
author:
  - The gr-tagpla developers
copyright_owner:
  - The gr-tagpla developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Alice hides a weak keyed tag in her signal, and Bob tests for it. The module has Python blocks
  for series cancellation (SCA) and challenge-response (TBCR), a burst link for USRP, HackRF and
  other SoapySDR radios, and simulations. Hardware is untried.
file_format: 1
