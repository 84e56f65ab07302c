;; Continuations, handlers, parameters and promises, on the machine's three dynamic lists.
;; Several values are one object, so a procedure passes them on by holding what it was given.

(define (call-with-values producer consumer)
  (apply consumer (%spread (producer))))

(define (call/cc receiver)
  (let ((winds (%winds)) (handlers (%handlers)) (parameters (%parameters)))
    (%capture
      (lambda (raw)
        (define (return value)
          (unless (eq? winds (%winds)) (%travel winds))
          (%handlers handlers)
          (%parameters parameters)
          (%resume raw value))
        (receiver (case-lambda ((value) (return value)) (all (return (apply values all)))))))))

(define call-with-current-continuation call/cc)
(define call-with-escape-continuation call/cc)
(define call/ec call/cc)

;; A wind is a vector of its depth, its two thunks, and the handlers and parameters that they run with.
(define (%depth winds)
  (if (null? winds) 0 (vector-ref (car winds) 0)))

(define (%cross winds side)
  (%winds (cdr winds))
  (%handlers (vector-ref (car winds) 3))
  (%parameters (vector-ref (car winds) 4))
  ((vector-ref (car winds) side)))

(define (%travel target)
  (let ((here (%winds)))
    (cond ((eq? here target))
          ((>= (%depth here) (%depth target)) (%cross here 2) (%travel target))
          (else (%travel (cdr target)) (%cross target 1) (%winds target)))))

(define (dynamic-wind before thunk after)
  (before)
  (let ((outer (%winds)))
    (%winds (cons (vector (+ (%depth outer) 1) before after (%handlers) (%parameters)) outer))
    (let ((result (thunk)))
      (%winds outer)
      (after)
      result)))

(define (exit . status)
  (%travel '())
  (apply emergency-exit status))

(define quit exit)

(define (%breakable body)
  (call/cc (lambda (break) (body (case-lambda (() (break #t)) (all (apply break all)))))))

;;; Exceptions

(define (%with-handlers handlers thunk)
  (let* ((outer (%handlers handlers)) (result (thunk)))
    (%handlers outer)
    result))

;; The machine calls this with what was raised.
(define (%handle raised continuable?)
  (let ((handlers (%handlers)))
    (%with-handlers
      (cdr handlers)
      (lambda ()
        (let ((result ((car handlers) raised)))
          (if continuable? result (error "the handler returned from a raise of" raised)))))))

(define* (with-exception-handler handler thunk #:key unwind? (unwind-for-type #t))
  (cond ((not (procedure? handler)) (error "`with-exception-handler` needs a procedure, not" handler))
        (unwind? (%catch (%key-test unwind-for-type) thunk handler))
        (else (%with-handlers (cons handler (%handlers)) thunk))))

;; Leaves `body` for the thunk that `choose` gives for what it raises. Given #f, the raise goes on.
(define (%guard body choose)
  ((call/cc
     (lambda (leave)
       (define (take raised)
         (cond ((choose raised) => leave)
               (else (raise-continuable raised))))
       (let ((result (%with-handlers (cons take (%handlers)) body)))
         (lambda () result))))))

(define (%catch wanted? thunk handler)
  (%guard thunk (lambda (raised) (and (wanted? raised) (lambda () (handler raised))))))

(define (%attempt thunk)
  (%catch (%key-test #t) thunk (lambda (raised) #f)))

(define* (raise-exception raised #:key continuable?)
  (if continuable? (raise-continuable raised) (raise raised)))

(define (%assertion-failed test)
  (assertion-violation #f "assertion failed:" test))

(define (%keyed? raised) (and (%error-object? raised) (not (list? (%condition-key raised)))))
(define (exception-kind raised) (if (%keyed? raised) (%condition-key raised) '%exception))

(define (%key-test key)
  (lambda (raised) (or (eq? key #t) (eq? key (exception-kind raised)))))

(define (read-error? raised) (eq? (exception-kind raised) 'read-error))
(define (file-error? raised) (eq? (exception-kind raised) 'system-error))

(define (exception-with-message? raised)
  (and (error-object? raised) (error-object-message raised) #t))

(define exception-with-irritants? exception-with-message?)

;; Guile hands a `catch` the procedure's name, a template for `format`, its arguments and more data.
(define (exception-args raised)
  (if (%keyed? raised)
      (let ((message (%condition-message raised)) (irritants (%condition-irritants raised)))
        (define (template start)
          (apply string-append start (map (lambda (irritant) " ~S") irritants)))
        (cond ((not message) irritants)
              (else (list #f (template "~A") (cons message irritants) #f))))
      (list raised)))

(define (throw key . arguments)
  (raise (%condition key #f arguments)))

(define (scm-error key who template arguments data)
  (throw key who template arguments data))

(define* (catch key thunk handler #:optional before-unwinding)
  (define (passing-to receiver)
    (lambda (raised) (apply receiver (exception-kind raised) (exception-args raised))))
  (%catch (%key-test key)
          (if before-unwinding (lambda () (with-throw-handler key thunk before-unwinding)) thunk)
          (passing-to handler)))

(define (with-throw-handler key thunk handler)
  (with-exception-handler
    (lambda (raised)
      (when ((%key-test key) raised) (apply handler (exception-kind raised) (exception-args raised)))
      (raise-continuable raised))
    thunk))

;;; Parameters

(define* (make-parameter value #:optional converter)
  (%make-parameter (if converter (converter value) value) converter))

(define (%parameterize thunk . settings)
  (let next ((settings settings) (bindings (%parameters)))
    (if (null? settings)
        (let* ((outer (%parameters bindings)) (result (thunk)))
          (%parameters outer)
          result)
        (let ((converter (%converter (car settings))) (value (cadr settings)))
          (next (cddr settings)
                (cons (cons (car settings) (if converter (converter value) value)) bindings))))))

(define* (make-fluid #:optional value) (make-parameter value))
(define (fluid-ref fluid) (fluid))
(define (fluid-set! fluid value) (fluid value) (if #f #f))
(define (with-fluid* fluid value thunk) (%parameterize thunk fluid value))

;;; Promises, whose state is a pair of "done" and the value or the thunk

(define (%lazy thunk) (%make-promise (cons #f thunk)))
(define (%delay thunk) (%lazy (lambda () (%make-promise (cons #t (thunk))))))

(define (make-promise value)
  (if (promise? value) value (%make-promise (cons #t value))))

(define (force promise)
  (if (promise? promise)
      (let ((state (%promise-state promise)))
        (if (car state)
            (cdr state)
            (let* ((next ((cdr state))) (state (%promise-state promise)))
              (unless (car state)
                (let ((taken (%promise-state next state)))
                  (set-car! state (car taken))
                  (set-cdr! state (cdr taken))))
              (force promise))))
      promise))

;;; The arguments after the required ones

(define (%positional? left)
  (and (pair? left) (not (keyword? (car left)))))

;; The list that starts with the key's last value, or #f.
(define (%last-key left key)
  (let next ((left left) (found #f))
    (cond ((or (null? left) (null? (cdr left))) found)
          ((keyword? (car left)) (next (cddr left) (if (eq? (car left) key) (cdr left) found)))
          (else (next (cdr left) found)))))

(define (%first-key left key)
  (and (pair? left) (pair? (cdr left)) (if (eq? (car left) key) (cdr left) (%first-key (cddr left) key))))

(define (%after-keys left)
  (if (and (pair? left) (keyword? (car left)) (pair? (cdr left))) (%after-keys (cddr left)) left))

(define (%check-keys left keys)
  (cond ((null? left))
        ((and (memq (car left) keys) (pair? (cdr left))) (%check-keys (cddr left) keys))
        (else (raise (%condition (if (null? keys) 'wrong-number-of-args 'keyword-argument-error)
                                 "the procedure does not take the argument"
                                 (list (car left)))))))

;;; Procedures

(define (identity value) value)
(define (const value) (lambda ignored value))
(define (negate predicate) (lambda arguments (not (apply predicate arguments))))
(define (and=> value f) (and value (f value)))
(define (void . ignored) (if #f #f))
(define (unspecified? value) (eq? value (if #f #f)))
(define *unspecified* (if #f #f))

(define (compose f . others)
  (if (null? others)
      f
      (let ((inner (apply compose others)))
        (lambda arguments (call-with-values (lambda () (apply inner arguments)) f)))))

;; There is one environment, which is all that `eval` needs to be told.
(define (interaction-environment . ignored) 'interaction-environment)
(define environment interaction-environment)
(define scheme-report-environment interaction-environment)
(define null-environment interaction-environment)
(define current-module interaction-environment)

(define (eval-string text . ignored)
  (let ((port (open-input-string text)))
    (let next ((result (if #f #f)))
      (let ((form (read port)))
        (if (eof-object? form) result (next (eval form)))))))

(define (features) (list 'r7rs 'exact-closed 'exact-complex 'ieee-float 'full-unicode 'ratios 'unmacro))

;;; Numbers

(define (rationalize x margin)
  (define (simplest low high)
    (let ((whole (floor low)))
      (cond ((= whole low) whole)
            ((< whole (floor high)) (+ whole 1))
            (else (+ whole (/ (simplest (/ (- high whole)) (/ (- low whole)))))))))
  (let* ((low (- (exact x) (abs (exact margin))))
         (high (+ (exact x) (abs (exact margin))))
         (result (cond ((positive? low) (simplest low high))
                       ((negative? high) (- (simplest (- high) (- low))))
                       (else 0))))
    (if (and (exact? x) (exact? margin)) result (inexact result))))

(define (exact-nonnegative-integer? x) (and (exact-integer? x) (>= x 0)))
(define (euclidean-remainder a b) (floor-remainder a (abs b)))
(define (euclidean-quotient a b) (/ (- a (euclidean-remainder a b)) b))
(define (logtest a b) (not (zero? (logand a b))))
(define (logbit? index bits) (odd? (ash bits (- index))))
(define (jiffies-per-second) 1000000)
(define internal-time-units-per-second 1000000)
(define most-positive-fixnum 2305843009213693951)
(define most-negative-fixnum -2305843009213693952)
(define (sleep seconds) (usleep (* seconds 1000000)))
(define (status:exit-val status) (and (>= status 0) (quotient status 256)))

;;; What `match` compiles to

(define (%no-match value)
  (throw 'match-error "match" "no matching pattern" value))

;; Matches all but the last `left` items of a list by `match-item`, which gives #f or the list of
;; its `count` variables. The result is the rest of the list, then the values of each variable.
(define (%match-repeated items left count match-item)
  (let* ((repeats (and (list? items) (- (length items) left)))
         (rows (and repeats (>= repeats 0) (map match-item (list-head items repeats)))))
    (and rows
         (not (memq #f rows))
         (cons (list-tail items repeats) (%spread (%unzip rows count))))))
