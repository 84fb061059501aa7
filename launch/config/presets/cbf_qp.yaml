# An ordinary CBF-QP, for comparison: an ideal unicycle, and α(h) = h for each disc of the footprint
# at the present pose. Guidance, recovery, margin and bounds are those of the defaults.
/**:
  ros__parameters:
    dynamics: unicycle
    barriers: discs
    reserve: 0.04
    calibration: false
    guard: false
    measure_delay: false
    exploration: 0.0
    careful_fraction: 1.0
