"""What flowassets needs of HiGHS, linopy and PyPSA beyond their public interfaces."""
