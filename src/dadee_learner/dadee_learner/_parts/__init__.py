"""The parts that estimators are made of. All expect inputs and targets of order one."""
