"""The subcommands that this package adds to `dadee`. It imports nothing slow."""

from dadee_lab._gazebo.options import add_gazebo
from dadee_lab._replay.options import add_replay
from dadee_lab._studies.options import add_studies
from dadee_tools._commands.options import Commands, add_out, add_quick, add_seed
from dadee_tools._commands.run_options import add_run_options


def add_commands(commands: Commands) -> None:
    sim = commands.add(
        "sim",
        "run the simulation in one process, repeatably and without ROS",
        "dadee_lab._lockstep.command:sim",
    )
    add_run_options(sim, lockstep=True)
    studies = Commands(commands.add("study", "run one of the experiments"), "studies", "study")
    add_studies(studies)
    add_gazebo(studies)
    add_replay(studies)
    bench = commands.add(
        "bench", "time a control step and training beside their baselines", "dadee_lab._bench:run"
    )
    add_out(bench)
    add_seed(bench)
    add_quick(bench)
