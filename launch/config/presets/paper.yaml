# The controller of the DADEE paper. What the paper leaves open is taken from its authors' code,
# but for ζ and ε. The learner's other defaults are the paper's.
/**:
  ros__parameters:
    features: pose
    epochs: 10
    adaptation: false
    retrain_when_infeasible: true
    barriers: quadratic
    guidance: lyapunov
    calibration: false
    bound: gaussian
    zeta: 0.0
    reserve: 0.0
    exploration: 0.1
    fallback: scale_uncertainty
    guard: false
    measure_delay: false
    recovery: false
    careful_fraction: 1.0
    # The paper's robot has bounds but no ramps, and the controller counts on that.
    max_acceleration: 20.0
    max_turn_acceleration: 50.0
