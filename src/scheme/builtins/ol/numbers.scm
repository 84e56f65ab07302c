;; Ol's numbers, where roots are exact approximations and dividing by zero gives an infinity.

(define add +)
(define sub -)
(define mul *)
(define ++ 1+)
(define -- 1-)
(define nat+1 1+)
(define number=? =)
(define div quotient)
(define quot quotient)
(define ediv quotient)
(define rem remainder)
(define mod modulo)
(define divmod truncate/)
(define quotrem truncate/)
(define ceil ceiling)
(define band logand)
(define bor logior)
(define bxor logxor)
(define << ash)
(define (>> bits count) (ash bits (- count)))
(define (negate x) (- x))
(define (round x) (floor (+ x 1/2)))
(define natural? exact-nonnegative-integer?)
(define (max x . others) (fold (lambda (a b) (if (< a b) b a)) x others))
(define (min x . others) (fold (lambda (a b) (if (< a b) a b)) x others))
(define (sum numbers) (fold + 0 numbers))
(define (product numbers) (fold * 1 numbers))
(define (gcdl numbers) (apply gcd numbers))
(define (avg numbers) (/ (lfold + 0 numbers) (llen numbers)))
(define complex make-rectangular)

(define /
  (case-lambda
    ((a b) (base:/ a (if (eq? b 0) 0.0 b)))
    ((a) (/ 1 a))
    ((a . others) (fold / a others))))

(define divide /)
(define rational /)

(define (isqrt n) (receive (root rest) (exact-integer-sqrt n) root))

;; Newton's steps from the integer root, until a step is smaller than `accuracy` of the guess.
(define* (sqrt x #:optional (accuracy 1/10000))
  (cond ((not (and (real? x) (exact? x))) (base:sqrt x))
        ((negative? x) (complex 0 (sqrt (- x) accuracy)))
        ((not (integer? x)) (/ (sqrt (numerator x) accuracy) (sqrt (denominator x) accuracy)))
        ((= (square (isqrt x)) x) (isqrt x))
        ((eq? accuracy 0) (error "sqrt: no exact solution for" x))
        (else (do ((guess (isqrt x) better)
                   (better (/ (+ (isqrt x) (/ x (isqrt x))) 2) (/ (+ better (/ x better)) 2)))
                  ((< (abs (- better guess)) (* guess accuracy)) better)))))

;; The greatest integer whose nth power is at most x.
(define (iroot x n)
  (if (negative? x)
      (- (iroot (- x) n))
      (do ((bit (quotient (integer-length x) n) (- bit 1))
           (root 0 (if (<= (base:expt (+ root (<< 1 bit)) n) x) (+ root (<< 1 bit)) root)))
          ((< bit 0) root))))

(define (expt x power)
  (if (and (exact-integer? x) (exact-rational? power) (not (integer? power)))
      (base:expt (iroot x (denominator power)) (numerator power))
      (base:expt x power)))

(define ** expt)
(define ^ expt)
(define iexpt base:expt)
(define expt-mod modulo-expt)
(define (*** x) (* x x x))
(define (**** x) (square (square x)))

;; The least power of the base that reaches x.
(define (ilog base x)
  (do ((power 0 (+ power 1)) (reached 1 (* reached base))) ((>= reached x) power)))

(define (ilog2 x) (integer-length (- x 1)))
(define (npr n m) (product (iota m n -1)))
(define (! n) (npr n n))
(define (ncr n m) (/ (npr n m) (! m)))

(define (fib n)
  (do ((n n (- n 1)) (a 0 b) (b 1 (+ a b))) ((<= n 0) a)))

(define (time-ms) (quotient (current-jiffy) 1000))
(define clock-ms time-ms)
(define clock-us current-jiffy)
(define (clock) (floor/ (time-ms) 1000))

;;; From the libraries (owl math fp) and (otus random!)

(define (fsqrt x) (if (negative? x) +nan.0 (base:sqrt (inexact x))))
(define rand! random)
