# What scripts/setup and scripts/run both need to know about the environment. Source it from bash.

root=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
venv=$root/.venv

# The prefix of a ROS 2 that the user has sourced; empty where the wheels stand in for one.
sourced_ros=
IFS=: read -ra prefixes <<<"${AMENT_PREFIX_PATH:-}"
for prefix in "${prefixes[@]}"; do
  # A stamp marks the wheels of this checkout, or of another.
  if [ -e "$prefix/share/ament_index/resource_index/packages/rclpy" ] &&
    ! [ -e "$prefix/.dadee-stamp" ] && ! [ "$prefix" -ef "$venv" ]; then
    sourced_ros=$prefix
  fi
done

use_venv() {
  export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
  # DDS multicasts by default. Reaching other machines has to be asked for.
  export ROS_AUTOMATIC_DISCOVERY_RANGE=${ROS_AUTOMATIC_DISCOVERY_RANGE:-LOCALHOST}
  if [ -z "$sourced_ros" ]; then
    export AMENT_PREFIX_PATH=$venv${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}
    export CMAKE_PREFIX_PATH=$venv${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
    # The wheels have no lint or test macros, so every build goes without them.
    export COLCON_DEFAULTS_FILE=${COLCON_DEFAULTS_FILE:-$root/scripts/colcon-wheels.yaml}
    # Left set by another venv's wheels, this would keep ours from finding their libraries.
    unset _ROS_WHEELS_BOOTSTRAP_COMPLETE
  fi
}

use_workspace() {
  . "$root/install/local_setup.bash"
}
