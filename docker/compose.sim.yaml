# Three laps in simulation: docker compose --file docker/compose.sim.yaml up --build
name: dadee-sim
services:
  simulation:
    build: {context: .., dockerfile: docker/Dockerfile, target: full}
    image: dadee:full
    command: [dadee, up, --laps, "3", --out, demo]
    network_mode: none  # its commands must not reach a robot
    stop_grace_period: 30s
    cap_drop: [ALL]
    volumes: [runs:/data]
volumes:
  runs:
