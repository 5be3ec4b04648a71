package bench

// TimerOptions holds the settings of the methods staged, soft, fractional and fair.
type TimerOptions struct{}

func timerMethods() []method { return nil }
