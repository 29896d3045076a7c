"""Devices behind one interface: UHD, SoapySDR, ZeroMQ and files."""
