;; The procedural and inspection layers of R6RS records, and what `define-record-type` compiles to.

;; A type's details are a vector of its uid, "sealed", "opaque", its own fields' specifications and the
;; constructor descriptor of its definition. A type of SRFI 9 has none.
(define (%detail type index)
  (and=> (%record-details type) (lambda (details) (vector-ref details index))))

(define (record-type-uid type) (%detail type 0))
(define (record-type-generative? type) (not (record-type-uid type)))
(define (record-type-sealed? type) (%detail type 1))
(define (record-type-opaque? type) (%detail type 2))

(define (%inherited-count type)
  (cond ((record-type-parent type) => (lambda (parent) (length (%field-names parent))))
        (else 0)))

(define (record-type-field-names type)
  (list->vector (list-tail (%field-names type) (%inherited-count type))))

(define (record-field-mutable? type index)
  (cond ((%detail type 3) => (lambda (specs) (eq? (car (vector-ref specs index)) 'mutable)))
        (else #t)))

(define %types-by-uid (%make-table #t))

(define (make-record-type-descriptor name parent uid sealed? opaque? specs)
  (define (made)
    (%make-record-type
      name parent (map cadr (vector->list specs))
      (vector uid (and sealed? #t) (and (or opaque? (and parent (record-type-opaque? parent))) #t) specs #f)))
  (cond ((and parent (record-type-sealed? parent)) (error "a sealed record type cannot be extended:" parent))
        ((not uid) (made))
        ((hashq-ref %types-by-uid uid)
         => (lambda (known)
              (if (and (eq? (record-type-parent known) parent) (equal? (%detail known 3) specs))
                  known
                  (error "another record type has the uid" uid))))
        (else (hashq-set! %types-by-uid uid (made)))))

(define (record-predicate type)
  (%record-details type)
  (lambda (value) (%record? value type)))

(define (%field-position type index)
  (vector-ref (record-type-field-names type) index)
  (+ (%inherited-count type) index))

(define (record-accessor type index)
  (let ((position (%field-position type index)))
    (lambda (record) (%field record type position))))

(define (record-mutator type index)
  (let ((position (%field-position type index)))
    (unless (record-field-mutable? type index) (error "the field is immutable:" type index))
    (lambda (record value) (%set-field! record value type position))))

;;; Constructors

(define %descriptor (%make-record-type 'record-constructor-descriptor #f '(type parent protocol) #f))

(define (make-record-constructor-descriptor type parent protocol)
  (%record %descriptor type parent protocol))

;; Gives the constructor that a descriptor's protocol makes, for records of `type` that end in `later`.
(define (%constructor descriptor type later)
  (let* ((own (%field descriptor %descriptor 0))
         (protocol (%field descriptor %descriptor 2))
         (parent (and=> (record-type-parent own)
                        (lambda (parent) (or (%field descriptor %descriptor 1) (%record %descriptor parent #f #f))))))
    (define (inheriting . arguments)
      (lambda fields (apply (%constructor parent type (append fields later)) arguments)))
    (define (plain . fields)
      (%list->record type (append fields later)))
    (cond ((not parent) (if protocol (protocol plain) plain))
          (protocol (protocol inheriting))
          (else (let ((count (%inherited-count own)))
                  (lambda fields (apply (apply inheriting (take fields count)) (drop fields count))))))))

(define (record-constructor descriptor)
  (%constructor descriptor (%field descriptor %descriptor 0) '()))

(define (%descriptor-of type)
  (or (%detail type 4) (%record %descriptor type #f #f)))

(define (%defined-constructor type parent protocol)
  (vector-set! (%record-details type) 4 (%record %descriptor type parent protocol))
  (record-constructor (%descriptor-of type)))

;; A type with immutable fields, for the library's own objects.
(define (%record-type name parent . fields)
  (make-record-type-descriptor
    name parent #f #f #f (list->vector (map (lambda (field) (list 'immutable field)) fields))))

(define (%maker type)
  (lambda fields (%list->record type fields)))

;;; Boxes

(define %box (%compared-by-fields (%make-record-type 'box #f '(value) #f)))
(define (box value) (%record %box value))
(define box? (record-predicate %box))
(define unbox (record-accessor %box 0))
(define set-box! (record-mutator %box 0))
