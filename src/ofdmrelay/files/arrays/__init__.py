"""Files of named arrays: NumPy, JSON, MATLAB and HDF5."""
