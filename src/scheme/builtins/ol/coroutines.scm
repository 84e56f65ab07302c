;; Ol's coroutines and their mail. One runs until it waits, sleeps, starts another or ends.

;; A coroutine is a vector of its name, its mailbox, the thunk that wakes it if it waits for mail,
;; and the names of those to be told of its end.
(define (%coroutine name linked) (vector name (%queue) #f linked))
(define %main (%coroutine 'repl '()))
(define %current %main)
(define %living (put empty 'repl %main))

;; Pairs of a coroutine and the thunk that goes on with it.
(define %runnable (%queue))

;; A queue is a pair of its front and its reversed back.
(define (%queue) (cons '() '()))
(define (%enqueue! queue item) (set-cdr! queue (cons item (cdr queue))))

(define (%dequeue! queue)
  (when (null? (car queue))
    (set-car! queue (reverse (cdr queue)))
    (set-cdr! queue '()))
  (let ((front (car queue)))
    (and (pair? front) (set-car! queue (cdr front)) (car front))))

(define (%idle?) (and (null? (car %runnable)) (null? (cdr %runnable))))

;; When all are waiting for mail, the program is over.
(define (%run-next)
  (let ((next (or (%dequeue! %runnable) (emergency-exit))))
    (set! %current (car next))
    ((cdr next))))

(define (%suspend keep)
  (call/cc (lambda (resume) (keep (lambda () (resume #t))) (%run-next))))

(define (%yield)
  (or (%idle?) (%suspend (lambda (thunk) (%enqueue! %runnable (cons %current thunk))))))

(define (%finish)
  (unless (%idle?) (%yield) (%finish)))

(define (%deliver name message)
  (let ((receiver (get %living name #f)))
    (and receiver
         (let ((wake (ref receiver 3)))
           (%enqueue! (ref receiver 2) (vector (ref %current 1) message))
           (when wake
             (set-ref! receiver 3 #f)
             (%enqueue! %runnable (cons receiver wake)))
           name))))

(define (%end report)
  (for-each (cut %deliver <> report) (ref %current 4))
  (set! %living (del %living (ref %current 1)))
  (%run-next))

(define (%start name linked body)
  (let ((new (%coroutine name linked)))
    (define (failed raised) (%end (vector 'error #f raised #f)))
    (define (run)
      (%winds '())
      (%handlers (if (null? linked) '() (list failed)))
      (%end (vector 'done (body) #f #f)))
    (set! %living (put %living name new))
    (%enqueue! %runnable (cons new run))
    (%yield)
    name))

(define (actor name thunk) (%start name '() thunk))
(define (actor-linked name thunk) (%start name (list (ref %current 1)) thunk))
(define coroutine-linked actor-linked)

(define coroutine actor)
(define async (case-lambda ((thunk) (coroutine (vector) thunk)) ((name thunk) (coroutine name thunk))))

(define async-linked
  (case-lambda ((thunk) (actor-linked (vector) thunk)) ((name thunk) (actor-linked name thunk))))

(define (link name)
  (and=> (get %living name #f) (lambda (other) (set-ref! other 4 (cons (ref %current 1) (ref other 4))) name)))

(define (kill name)
  (let ((victim (get %living name #f)))
    (set! %living (del %living name))
    (for-each (lambda (side) (set-ref! %runnable side (alist-delete victim (ref %runnable side) eq?))) '(1 2))
    (and victim name)))

(define* (exit #:optional (value #t))
  (if (eq? %current %main) (emergency-exit value) (%end (vector 'exit value #f #f))))

(define exit-thread exit)
(define die emergency-exit)
(define (threads) (keys (del %living (ref %current 1))))
(define single-thread? %idle?)

(define mail %deliver)

(define (check-mail)
  (%yield)
  (%dequeue! (ref %current 2)))

(define (wait-mail)
  (or (%dequeue! (ref %current 2))
      (begin (%suspend (cut set-ref! %current 3 <>)) (wait-mail))))

;; Mail from others stays in the box, in order.
(define (wait-mail-from name)
  (let next ((passed '()))
    (let ((envelope (wait-mail)) (box (ref %current 2)))
      (cond ((eq? (ref envelope 1) name) (set-car! box (append-reverse passed (car box))) envelope)
            (else (next (cons envelope passed)))))))

(define (await name) (and name (ref (wait-mail-from name) 2)))
(define (call name message) (await (mail name message)))

(define (await-linked name)
  (let ((report (await name)))
    (if (eq? (ref report 1) 'error) (raise (ref report 3)) (ref report 2))))

(define* (sleep #:optional (rounds 1))
  (do ((left rounds (- left 1))) ((<= left 0) 0)
    (%yield)))

(define (wait milliseconds)
  (let ((end (+ (time-ms) milliseconds)))
    (let next ()
      (%yield)
      (when (< (time-ms) end) (usleep 1000) (next)))))
