"""The wearplan service and command line. Its Python names are private; the library is `wearplan`."""
