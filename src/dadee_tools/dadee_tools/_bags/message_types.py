"""The names of message types, as bags and the ROS graph give them."""

PLAIN, STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
COMMANDS = (PLAIN, STAMPED)
ODOMETRY = "nav_msgs/msg/Odometry"
SCAN = "sensor_msgs/msg/LaserScan"
CLOUD = "sensor_msgs/msg/PointCloud2"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
GOAL = "geometry_msgs/msg/PoseStamped"
LOCALIZATION = "geometry_msgs/msg/PoseWithCovarianceStamped"
EMERGENCY_STOP = "std_msgs/msg/Bool"
DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
MODEL_RESET = "std_msgs/msg/Empty"

MODEL = "dadee_msgs/msg/DynamicsModel"
RECORDED_STEP = "dadee_msgs/msg/RecordedStep"
SETUP = "dadee_msgs/msg/Setup"
STATE = "dadee_msgs/msg/SafetyState"
TRUTH = "dadee_msgs/msg/GroundTruth"
