.PHONY: demo test lint setup clean

# The simulated robot's commands must not reach a real one, whatever the shell has sourced.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

demo: export ROS_DOMAIN_ID ?= 42
demo:
	@scripts/run dadee up --laps 3 --out runs/demo \
	  --record runs/bags/demo_$$(date +%Y-%m-%d_%H-%M-%S) $(ARGS)

test:
	@scripts/run pytest --numprocesses 2 --dist worksteal $(ARGS)

lint:
	scripts/run ruff check .
	scripts/run ruff format --check .
	scripts/run mypy

setup:
	@scripts/setup

clean:
	rm -rf .venv build install log
