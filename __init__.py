"""Replay EEG and MEG over Lab Streaming Layer and decode movement from it live."""
