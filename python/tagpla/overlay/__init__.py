"""Tags on the waveform of another modem, whose receivers go on working. No GNU Radio here."""
