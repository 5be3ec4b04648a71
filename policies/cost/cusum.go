package cost

// cusum is Page's one-sided detector of a rise in the mean cost of a request,
// in the form of a Gaussian likelihood ratio.
type cusum struct {
	rise      float64 // f: the relative rise to detect
	threshold float64 // h

	count, mean, squares float64 // Welford's running moments
	sum                  float64 // S
}

// settling is how many costs give a first estimate of their mean and variance.
const settling = 30

// alarm takes the cost just paid, 0 for a hit, and reports a rise. It then starts afresh.
func (c *cusum) alarm(paid float64) bool {
	if c.count >= settling && c.squares > 0 {
		// Written so that a NaN, from costs whose squares overflow, ends as 0.
		if c.sum += c.rise * c.mean * c.count / c.squares * (paid - c.mean*(1+c.rise/2)); !(c.sum > 0) {
			c.sum = 0
		}
	}
	c.count++
	deviation := paid - c.mean
	c.mean += deviation / c.count
	c.squares += deviation * (paid - c.mean)
	if c.sum <= c.threshold {
		return false
	}
	*c = cusum{rise: c.rise, threshold: c.threshold}
	return true
}
