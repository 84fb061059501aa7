# One service on each machine, with the same DADEE_ROBOT, DADEE_NAMESPACE and ROS_DOMAIN_ID:
#   docker compose --file docker/compose.split.yaml up --build robot
#   docker compose --file docker/compose.split.yaml up --build workstation
name: dadee

x-environment: &environment
  DADEE_NAMESPACE: ${DADEE_NAMESPACE:-}
  ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-0}
  ROS_AUTOMATIC_DISCOVERY_RANGE: SUBNET

x-service: &service
  network_mode: host
  stop_grace_period: 30s  # for a frozen controller to be killed, and the watchdog's zeros after it
  cap_drop: [ALL]
  volumes:
    - state:/data
    - ${DADEE_PARAMS:-./parameters.yaml}:/etc/dadee.yaml:ro

services:
  robot:
    <<: *service
    profiles: [robot]
    build: {context: .., dockerfile: docker/Dockerfile, target: controller}
    image: dadee:controller
    environment: {<<: *environment, DADEE_NODE: controller}
    restart: "no"  # a new controller would know nothing of an emergency stop or a lowered limit
    command:
      - dadee
      - up
      - --robot=${DADEE_ROBOT:?set it to husky, jackal, turtlebot3 or nav2}
      - --namespace=${DADEE_NAMESPACE:-}
      - --params=/etc/dadee.yaml
      - --learner=false

  workstation:
    <<: *service
    profiles: [workstation]
    build: {context: .., dockerfile: docker/Dockerfile, target: full}
    image: dadee:full
    environment: {<<: *environment, DADEE_NODE: learner}
    restart: unless-stopped
    command:
      - dadee
      - up
      - --robot=${DADEE_ROBOT:?set it to husky, jackal, turtlebot3 or nav2}
      - --namespace=${DADEE_NAMESPACE:-}
      - --params=/etc/dadee.yaml
      - --learner=only

volumes:
  state:
