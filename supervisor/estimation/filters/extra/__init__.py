"""Filters other than the extended Kalman filter. Only a file that names one imports it."""
