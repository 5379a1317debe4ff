"""The instances that a forecaster holds, one or a panel, behind one interface of frames."""
