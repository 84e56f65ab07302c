;; What Chez Scheme adds to R6RS, or does otherwise than the base.

(define error rnrs:error)
(define error? rnrs:error?)
(define remove rnrs:remove)
(define bytevector-copy! rnrs:bytevector-copy!)
(define get-string-all rnrs:get-string-all)
(define (string-copy! from start to at count) (base:string-copy! to at from start (+ start count)))
(define (get-output-string port) (utf8->string (%take-output port)))
(define call/1cc call/cc)
(define (scheme-version-number) (values 9 5 8))
(define (scheme-version) "Chez Scheme Version 9.5.8")
(define optimize-level (make-parameter 0))
(define generate-inspector-information (make-parameter #t))

;;; Parameters are any procedures that take a new value

(define* (make-parameter value #:optional (convert values))
  (let ((value (convert value)))
    (case-lambda (() value) ((new) (set! value (convert new))))))

(define make-thread-parameter make-parameter)

(define (%parameterize thunk . settings)
  (define (swap)
    (do ((left settings (cddr left))) ((null? left))
      (let ((old ((car left))))
        ((car left) (cadr left))
        (set-car! (cdr left) old))))
  (dynamic-wind swap thunk swap))

(define (with-output-to-port port thunk) (%parameterize thunk current-output-port port))
(define (with-output-to-string thunk) (call-with-output-string (cut with-output-to-port <> thunk)))
(define (with-input-from-string text thunk) (%parameterize thunk current-input-port (open-input-string text)))

;;; Messages

(define (printf template . arguments) (apply format #t template arguments))
(define (fprintf port template . arguments) (apply format port template arguments))
(define* (display-string text #:optional (port (current-output-port))) (write-string text port))

;; Its parts hold the template and the arguments; an uncaught one shows the text that they make.
(define (%formatted kind who template arguments)
  (%condition (simple-conditions (%described kind who template arguments)) (apply format #f template arguments) '()))

(define (errorf who template . arguments) (raise (%formatted (make-error) who template arguments)))

(define (assertion-violationf who template . arguments)
  (raise (%formatted (make-assertion-violation) who template arguments)))

(define (%warn raised)
  (if (null? (%handlers))
      (format (current-error-port) "Warning~@[ in ~a~]: ~a~{ ~s~}~%"
              (and (who-condition? raised) (condition-who raised))
              (error-object-message raised)
              (error-object-irritants raised))
      (raise-continuable raised)))

(define (warning who message . irritants) (%warn (%described (make-warning) who message irritants)))
(define (warningf who template . arguments) (%warn (%formatted (make-warning) who template arguments)))

;;; Lists

;; It takes the items two at a time, from the end. With more lists it takes them one at a time.
(define map
  (case-lambda
    ((f items)
     (let next ((items items))
       (cond ((not (pair? items)) (%ended items '()))
             ((null? (cdr items)) (list (f (car items))))
             (else (let* ((rest (next (cddr items))) (first (f (car items))))
                     (cons* first (f (cadr items)) rest))))))
    ((f items . lists)
     (unless (apply = (length items) (base:map length lists))
       (assertion-violation 'map "the lists differ in length:" items lists))
     (if (null? (cdr lists))
         (map (%spreading f) (zip items (car lists)))
         (reverse (base:map (%spreading f) (reverse (apply zip items lists))))))))

(define andmap every)
(define ormap any)
(define (atom? value) (not (pair? value)))
(define (enumerate items) (iota (length items)))
(define (sort less? items) (list-sort less? items))
(define (merge less? as bs) (base:merge as bs less?))
(define sort! sort)
(define merge! merge)
(define remq! remq)
(define remv! remv)
(define remove! remove)

(define (%substituter same?)
  (lambda (new old tree)
    (let walk ((tree tree))
      (cond ((same? tree old) new)
            ((pair? tree) (cons (walk (car tree)) (walk (cdr tree))))
            (else tree)))))

(define subst (%substituter equal?))
(define substq (%substituter eq?))
(define substv (%substituter eqv?))

;;; Symbols

(define getprop %property)
(define (putprop name key value) (void (%put-property! name key value)))
(define (remprop name key) (void (hashq-set! %property-lists name (assq-remove! (%properties name) key))))
(define (property-list name) (append-map (lambda (entry) (list (car entry) (cdr entry))) (%properties name)))

(define* (gensym #:optional (name "g") unique)
  (if unique (string->symbol (string-append "#{" name " " unique "}")) (base:gensym (string-copy name))))

;;; Hashtables and records

(define make-weak-eq-hashtable make-eq-hashtable)
(define make-weak-eqv-hashtable make-eqv-hashtable)
(define make-ephemeron-eq-hashtable make-eq-hashtable)
(define make-ephemeron-eqv-hashtable make-eqv-hashtable)
(define (eq-hashtable? value) (and (hashtable? value) (eq? (hashtable-equivalence-function value) eq?)))
(define (hashtable-cells table) (list->vector (%entries (%hashtable-entries table))))

(define (hashtable-cell table key default)
  (unless (hashtable-contains? table key) (hashtable-set! table key default))
  (%hashtable-entry table key))

(define eq-hashtable-ref hashtable-ref)
(define eq-hashtable-set! hashtable-set!)
(define eq-hashtable-update! hashtable-update!)
(define eq-hashtable-delete! hashtable-delete!)
(define eq-hashtable-contains? hashtable-contains?)
(define eq-hashtable-cell hashtable-cell)
(define symbol-hashtable-ref hashtable-ref)
(define symbol-hashtable-set! hashtable-set!)
(define symbol-hashtable-update! hashtable-update!)
(define symbol-hashtable-delete! hashtable-delete!)
(define symbol-hashtable-contains? hashtable-contains?)
(define symbol-hashtable-cell hashtable-cell)

(define* (record? value #:optional type)
  (if type (%record? value type) (and (base:record? value) (not (record-type-opaque? (record-rtd value))))))

(define (record-constructor descriptor)
  (base:record-constructor
    (if (record-type-descriptor? descriptor) (make-record-constructor-descriptor descriptor #f #f) descriptor)))

(define (record-constructor-descriptor? value) (%record? value %descriptor))

;;; Numbers

(define most-positive-fixnum greatest-fixnum)
(define most-negative-fixnum least-fixnum)
(define (bignum? x) (and (exact-integer? x) (not (fixnum? x))))
(define (ratnum? x) (and (exact-rational? x) (not (integer? x))))
(define (nonnegative? x) (>= x 0))
(define (nonpositive? x) (<= x 0))
(define (isqrt n) (receive (root rest) (exact-integer-sqrt n) root))
(define (logbit0 index n) (bitwise-copy-bit n index 0))
(define (logbit1 index n) (bitwise-copy-bit n index 1))
(define (char- a b) (- (char->integer a) (char->integer b)))
(define (flonum->fixnum x) (exact (truncate x)))
(define logor logior)
(define fx1+ 1+)
(define fx1- 1-)
(define fx/ quotient)
(define fxnonnegative? nonnegative?)
(define fxnonpositive? nonpositive?)
(define fxsll ash)
(define fxsra fxarithmetic-shift-right)
(define (fxsrl n count) (if (zero? count) n (fxsra (logand n (%mask 0 (fixnum-width))) count)))
(define fxlogand logand)
(define fxlogior logior)
(define fxlogor logor)
(define fxlogxor logxor)
(define fxlognot lognot)
(define fxlogtest logtest)
(define fxlogbit? logbit?)
(define fxlogbit0 logbit0)
(define fxlogbit1 logbit1)
(define fl= =)
(define fl< <)
(define fl> >)
(define fl<= <=)
(define fl>= >=)
