.PHONY: demo gazebo test lint sanitize setup clean

# The simulated robot's commands must not reach a real one, whatever the shell has sourced.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

HADOLINT := .lint/bin/hadolint

demo: export ROS_DOMAIN_ID ?= 42
demo:
	@scripts/run dadee up --scenario corridor --laps 2 --out runs/demo \
	  --record runs/bags/demo_$$(date +%Y-%m-%d_%H-%M-%S) $(ARGS)

gazebo:
	@scripts/setup_gazebo
	@scripts/run dadee study gazebo --quick $(ARGS)

test:
	@scripts/test $(ARGS)

lint: $(HADOLINT)
	scripts/run ruff check .
	scripts/run ruff format --check .
	scripts/run mypy
	$(HADOLINT) docker/Dockerfile

sanitize:
	scripts/run python -m dadee_lab._scripts.fuzz_sensors --sanitize --seeds 40

# Apart from the main environment, which has no use for it. `make clean` removes both.
$(HADOLINT): requirements/lint.txt | setup
	.venv/bin/python -m pip install --quiet --upgrade --only-binary :all: --target .lint -r $<
	touch $@

setup:
	@scripts/setup

clean:
	rm -rf .gazebo .gazebo-downloads .lint .venv build colcon_defaults.yaml install log
